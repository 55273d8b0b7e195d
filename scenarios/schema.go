package scenarios

import (
	"cmp"
	"encoding/json"
	"strings"
)

// schema is the part of JSON Schema that scenarios need.
type schema struct {
	Draft                string             `json:"$schema,omitempty"`
	Title                string             `json:"title,omitempty"`
	Description          string             `json:"description,omitempty"`
	Type                 string             `json:"type,omitempty"`
	Const                *int               `json:"const,omitempty"`
	Enum                 []string           `json:"enum,omitempty"`
	Pattern              string             `json:"pattern,omitempty"`
	MaxLength            int                `json:"maxLength,omitempty"`
	Minimum              *float64           `json:"minimum,omitempty"`
	Maximum              *float64           `json:"maximum,omitempty"`
	Items                *schema            `json:"items,omitempty"`
	MinItems             int                `json:"minItems,omitempty"`
	MaxItems             int                `json:"maxItems,omitempty"`
	Required             []string           `json:"required,omitempty"`
	AdditionalProperties *bool              `json:"additionalProperties,omitempty"`
	Properties           map[string]*schema `json:"properties,omitempty"`
	PatternProperties    map[string]*schema `json:"patternProperties,omitempty"`
	AnyOf                []schema           `json:"anyOf,omitempty"`
}

func anyOf(forms ...schema) schema { return schema{AnyOf: forms} }

func object(properties map[string]*schema, required ...string) schema {
	return schema{Type: "object", Properties: properties, Required: required, AdditionalProperties: new(false)}
}

func namedByUser(pattern string, value schema) schema {
	return schema{Type: "object", PatternProperties: map[string]*schema{pattern: &value}, AdditionalProperties: new(false)}
}

// put adds a property at a dotted path, with the sections that lead to it.
func (s *schema) put(path string, property *schema) {
	name, rest, nested := strings.Cut(path, ".")
	if !nested {
		s.Properties[name] = property
		return
	}
	s.Properties[name] = cmp.Or(s.Properties[name], new(object(map[string]*schema{})))
	s.Properties[name].put(rest, property)
}

// Schema returns a JSON Schema of scenarios, for editors. It describes the usual
// spelling of each key; the reader forgives more.
func Schema() []byte {
	root := object(map[string]*schema{"$schema": {Type: "string"}})
	root.Draft, root.Title = "http://json-schema.org/draft-07/schema#", "d2dlab scenario"
	s := defaults()
	for _, k := range append(s.keys(), s.boundKeys()...) {
		if k.write != nil {
			k.schema.Description += ". Default: " + k.write()
		}
		root.put(k.path, &k.schema)
	}
	out, _ := json.MarshalIndent(root, "", " ") // Plain structs always encode.
	return append(out, '\n')
}
