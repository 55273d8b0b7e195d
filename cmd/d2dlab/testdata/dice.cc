// Prints a number from std::random_device, and broadcasts a datagram of that length.
#include <arpa/inet.h>
#include <cstdlib>
#include <iostream>
#include <random>
#include <vector>

int main() {
    std::random_device device;
    std::vector<char> datagram(std::uniform_int_distribution<>(1, 1400)(device));
    std::cout << datagram.size() << "\n";
    int out = socket(AF_INET, SOCK_DGRAM, 0), yes = 1;
    setsockopt(out, SOL_SOCKET, SO_BROADCAST, &yes, sizeof yes);
    sockaddr_in cluster{AF_INET, htons(9), {inet_addr(std::getenv("D2DLAB_BROADCAST"))}, {}};
    return sendto(out, datagram.data(), datagram.size(), 0, reinterpret_cast<sockaddr *>(&cluster), sizeof cluster) < 0;
}
