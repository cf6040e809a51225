// Sends a value to a node, then prints and acknowledges one message. It needs only POSIX and C++11.
// Build: c++ -o client client.cpp
// Usage: ./client DATA_DIR NODE_ID
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include <iostream>
#include <stdexcept>
#include <string>

// One request to the agent. Returns the JSON of the answer.
std::string call(const std::string& data_dir, const std::string& method_and_path, const std::string& body = "") {
  const std::string path = data_dir + "/agent.sock";
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) throw std::runtime_error("the path is too long: " + path);
  path.copy(address.sun_path, path.size());

  // With HTTP/1.0 the answer ends when the agent closes the connection.
  std::string request =
      method_and_path + " HTTP/1.0\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
  const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
  const timeval patience{90, 0};
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  ssize_t count = connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address);
  while (count >= 0 && !request.empty()) {
    count = send(fd, request.data(), request.size(), MSG_NOSIGNAL);
    if (count > 0) request.erase(0, count);
  }
  std::string answer;
  char chunk[4096];
  while (count > 0 && (count = read(fd, chunk, sizeof chunk)) > 0) answer.append(chunk, count);
  close(fd);

  const size_t header_end = answer.find("\r\n\r\n");
  if (count < 0 || header_end == std::string::npos) throw std::runtime_error("no answer from " + path);
  const std::string json = answer.substr(header_end + 4);
  if (answer.compare(0, 10, "HTTP/1.1 2") != 0) throw std::runtime_error(json);
  return json;
}

int main(int argc, char** argv) try {
  if (argc != 3) throw std::runtime_error("usage: client DATA_DIR NODE_ID");
  const std::string data_dir = argv[1], to = argv[2];
  const std::string fix = R"({"depthM": 42, "headingDeg": 270})";
  std::cout << call(data_dir, "POST /v1/messages", R"({"to": )" + to + R"(, "topic": "nav", "value": )" + fix + "}");

  // A real program would read the answer with its JSON library.
  const std::string key = R"("serial":)";
  std::string inbox;
  while (inbox.find(key) == std::string::npos) inbox = call(data_dir, "GET /v1/inbox?limit=1&waitS=60");
  std::cout << inbox << std::flush;

  // Acknowledge last: until then the message outlives a crash of this program.
  const long long serial = std::stoll(inbox.substr(inbox.find(key) + key.size()));
  call(data_dir, "POST /v1/inbox/ack", R"({"serials": [)" + std::to_string(serial) + "]}");
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
