"""Stands in for OpenModelica's `omc`, so that the real OMPython has something to talk to.

It follows omc's ZeroMQ protocol on the loopback address, and notes each command in
OPENMODELICAHOME/commands.json. It compiles nothing: its "FMU" holds the text that it was sent.
"""

import json
import os
import re
from pathlib import Path

import zmq

ERROR = """{record OpenModelica.Scripting.ErrorMessage
    info = record OpenModelica.Scripting.SourceInfo
    filename = "m.mo",
    readonly = false,
    lineStart = 3,
    columnStart = 1,
    lineEnd = 3,
    columnEnd = 9
end OpenModelica.Scripting.SourceInfo;,
    message = "Variable sped not found in scope M.",
    kind = .OpenModelica.Scripting.ErrorKind.translation,
    level = .OpenModelica.Scripting.ErrorLevel.error,
    id = 3
end OpenModelica.Scripting.ErrorMessage;}
"""


def main():
    home, fault = Path(os.environ["OPENMODELICAHOME"]), os.environ.get("MOCK_OMC_FAULT")
    socket = zmq.Context().socket(zmq.REP)
    socket.RCVTIMEO = 60_000
    (home / "port").write_text(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}")
    print(f"Created ZeroMQ Server.\nDumped server port in file: {home / 'port'}", flush=True)
    commands, texts, messages = [], [], "{}\n"
    while (command := socket.recv_string()) != "quit()":
        name, reply = command.partition("(")[0], "true\n"
        strings = [json.loads(s, strict=False) for s in re.findall(r'"(?:[^"\\]|\\.)*"', command)]
        if name == "getMessagesStringInternal":
            reply, messages = messages, "{}\n"
        elif name == "getErrorString":
            reply = '"Error: it did not work.\n"\n'
        else:
            commands.append(command)
            (home / "commands.json").write_text(json.dumps(commands))
        if name == "cd":
            os.chdir(strings[0])
            reply = f'"{Path.cwd().as_posix()}"\n'
        elif name == "loadString":
            texts.append(strings[0])
        elif name == "buildModelFMU":
            fmu = Path(f"{strings[2]}.fmu").absolute()
            reply = '""\n' if fault in ("error", "silence") else f'"{fmu.as_posix()}"\n'
            messages = ERROR if fault == "error" else messages
            if not fault:
                fmu.write_text("\n".join(texts), encoding="utf-8")
        socket.send_string(reply)


if __name__ == "__main__":
    main()
