// Preloaded into a program, this takes away what a Windows laptop lacks: Unix sockets, ptys and serial bindings, a
// shell, and the directories of a POSIX system. Each use is also printed, since the program may catch the error.
const childProcess = require("node:child_process");
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const net = require("node:net");

function refuse(owner, name, isPosix) {
  const original = owner[name];
  owner[name] = Object.assign(function (...args) {
    const used = isPosix(...args.flat());
    if (!used) return original.apply(this, args);
    fs.writeSync(2, `needs POSIX: ${name} ${used}\n`);
    throw Object.assign(new Error(`${name} is not available`), { code: "ENOENT" });
  }, original);
}

const socketPath = (first) => (typeof first === "string" && Number.isNaN(Number(first)) ? first : first?.path);
const systemPath = (path) => /^\/(dev\/(?!shm\/)|proc\/|sys\/|run\/(?!user\/)|etc\/).*/.exec(String(path))?.[0];

refuse(net.Socket.prototype, "connect", socketPath);
refuse(net.Server.prototype, "listen", socketPath);
refuse(process, "dlopen", (_module, file) => /node-pty|serialport/.test(file) && file);
for (const name of ["spawn", "spawnSync", "execFile", "execSync"]) {
  refuse(childProcess, name, (program) => program !== process.execPath && program);
}
for (const name of ["open", "readFile", "readdir", "stat", "access"]) {
  refuse(fs, `${name}Sync`, systemPath);
  refuse(fs.promises, name, systemPath);
}
for (const name of ["symlinkSync", "linkSync"]) refuse(fs, name, String);
for (const name of ["getuid", "geteuid", "getgid", "getegid"]) delete process[name];
process.env.TEMP = require("node:os").tmpdir();
Object.defineProperty(process, "platform", { value: "win32" });
syncBuiltinESMExports();
