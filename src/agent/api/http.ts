/** From Node 22 on, an `import` of this module also loads Node's WebSocket client and TLS, which take 5 MB. */
export const http: typeof import("node:http") = process.getBuiltinModule("node:http");
