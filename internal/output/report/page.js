"use strict";

function element(tag, attributes, ...children) {
  const svg = ["circle", "line", "text", "title"].includes(tag);
  const made = svg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function makeSortable(table) {
  const headers = [...table.tHead.rows[0].cells], body = table.tBodies[0];
  headers.forEach((header, column) => {
    header.replaceChildren(element("button", {}, header.textContent));
    header.onclick = () => {
      const sign = header.ariaSort === "ascending" ? -1 : 1;
      for (const other of headers) other.ariaSort = null;
      header.ariaSort = sign > 0 ? "ascending" : "descending";
      const text = row => row.cells[column].textContent;
      body.append(...[...body.rows].sort((a, b) =>
        sign * (parseFloat(text(a)) - parseFloat(text(b)) || text(a).localeCompare(text(b), "en", {numeric: true}))));
    };
  });
}

function startReplay({chunks, scenes, causes, events}) {
  const part = id => document.getElementById(id);
  const slotsOf = scene => scene.clusters.reduce((most, c) => Math.max(most, c.air?.at(-1)?.slot ?? 0), 0);
  // A frame's steps are its start, its slots, and its outcome.
  const lastStep = () => slotsOf(scenes[at]) + 1;
  let at = 0, step = lastStep(), timer = 0;

  function state(actor, cluster) {
    if (step === lastStep()) {
      const why = actor.cause ? ": " + causes[actor.cause] : "";
      return actor.decoded ? ["", "decodes"] : ["lost", "loses it" + why];
    }
    const own = cluster.air?.find(b => b.slot === step && b.from === actor.device);
    if (own) return own.collided ? ["colliding", "collides"] : ["sending", "broadcasts"];
    return ["", actor.heard?.includes(step) ? "hears it" : ""];
  }

  function actorRow(actor, cluster) {
    const heard = step === lastStep() ? actor.d2d : (actor.heard ?? []).filter(slot => slot <= step).length;
    const [look, words] = state(actor, cluster), held = actor.b2d + heard;
    const cells = Array.from({length: Math.min(chunks, 40)}, (_, i) => {
      const chunk = i * chunks / Math.min(chunks, 40);
      return element("i", {class: "chunk " + (chunk < actor.b2d ? "b2d" : chunk < held ? "d2d" : "")});
    });
    const title = `${actor.b2d} chunks by B2D and ${heard} by D2D; it broadcasts ${actor.sent} in this frame`;
    return element("div", {class: "actor " + look, title},
      element("span", {}, "device " + actor.device), element("span", {class: "bar"}, ...cells), element("span", {}, `${held}/${chunks} ${words}`));
  }

  const places = scenes.flatMap(s => s.clusters.flatMap(c => c.actors.map(a => a.at))).filter(Boolean);
  const [left, right, bottom, top] = [0, 1].flatMap(axis => [Math.min, Math.max].map(end => end(...places.map(p => p[axis]))));
  const unit = Math.max((right - left) / 2, top - bottom, 10) / 45;

  function floorPlan(scene) {
    const colours = {"": "#0072b2", sending: "#56b4e9", colliding: "#d55e00", lost: "#d55e00"};
    const ties = [], people = [];
    for (const cluster of scene.clusters) {
      cluster.actors.forEach((actor, i) => {
        const [x, y] = actor.at, [look, words] = state(actor, cluster);
        for (const other of cluster.actors.slice(0, Math.min(i, 8))) {
          ties.push(element("line", {x1: x, y1: -y, x2: other.at[0], y2: -other.at[1], stroke: "#98a2b0", "stroke-width": unit / 7}));
        }
        people.push(
          element("circle", {cx: x, cy: -y, r: unit * (look ? 1 : 0.65), fill: colours[look]}, element("title", {}, `device ${actor.device} in cluster ${cluster.number} ${words}`)),
          element("text", {x: x + 1.2 * unit, y: -y + unit / 2, "font-size": 1.5 * unit}, actor.device));
      });
    }
    const scale = `${(right - left).toFixed(0)} m by ${(top - bottom).toFixed(0)} m. Lines join the devices of a cluster.`;
    return [...ties, ...people, element("text", {x: left, y: -bottom + 4 * unit, "font-size": 1.5 * unit, fill: "#555c66"}, scale)];
  }

  function show() {
    const scene = scenes[at];
    const moment = step === lastStep() ? "its end" : step === 0 ? "its start" : "slot " + step;
    part("moment").textContent = `Frame ${scene.frame}, ${moment}` + (events[scene.frame] ? ": " + events[scene.frame] : "") +
      (scene.leftOut ? ` (${scene.leftOut} more clusters are not shown)` : "");
    part("scene").value = at;
    part("clusters").replaceChildren(...scene.clusters.map(cluster =>
      element("div", {class: "cluster"}, element("b", {}, "cluster " + cluster.number), ...cluster.actors.map(actor => actorRow(actor, cluster)))));
    if (places.length) part("floor").replaceChildren(...floorPlan(scene));
  }

  function toScene(index) {
    at = Math.min(Math.max(index, 0), scenes.length - 1);
    step = lastStep();
    show();
  }

  function nextStep() {
    if (step < lastStep()) step++;
    else if (at < scenes.length - 1) [at, step] = [at + 1, 0];
    show();
  }

  function togglePlay() {
    if (!timer && at === scenes.length - 1) toScene(0);
    timer = timer ? clearInterval(timer) : setInterval(() => at < scenes.length - 1 ? toScene(at + 1) : togglePlay(), 500);
    part("play").textContent = timer ? "Pause" : "Play";
  }

  part("play").onclick = togglePlay;
  part("frame-back").onclick = () => toScene(at - 1);
  part("frame-on").onclick = () => toScene(at + 1);
  part("slot-back").onclick = () => step > 0 ? (step--, show()) : at > 0 && toScene(at - 1);
  part("slot-on").onclick = nextStep;
  part("slots").hidden = !scenes.some(slotsOf);
  part("scene").max = scenes.length - 1;
  part("scene").oninput = event => toScene(Number(event.target.value));
  if (places.length) {
    part("floor").setAttribute("viewBox", [left - 3 * unit, -top - 3 * unit, Math.max(right - left + 9 * unit, 45 * unit), top - bottom + 9 * unit].join(" "));
  }
  part("replay").hidden = false;
  show();
}

document.querySelectorAll(".sortable table").forEach(makeSortable);
const replayData = document.getElementById("replay-data");
if (replayData) startReplay(JSON.parse(replayData.textContent));
