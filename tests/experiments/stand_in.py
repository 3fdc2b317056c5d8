"""A stand-in for Nexus on loopback, with the routes and shapes that qnexus 0.51 reads."""

import base64
import json
import math
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

import numpy as np
from pytket.backends.backendresult import BackendResult
from pytket.circuit import Circuit, OpType
from pytket.utils.outcomearray import OutcomeArray

TIME = "2026-01-01T00:00:00Z"
WAITING = ("SUBMITTED", "QUEUED", "RUNNING", "RETRYING", "CANCELLING")
PART_SHOTS = 40
SNAPSHOT = {
    "name": "stand-in",
    "version": "0",
    "device": {"nodes": [], "edges": []},
    "gate_set": [],
    "supports_fast_feedforward": True,
    "supports_reset": True,
    "supports_midcircuit_measurement": True,
}


def resource(kind, attributes, **relationships):
    times = {"timestamps": {"created": TIME, "modified": TIME}}
    return {
        "id": str(uuid.uuid4()),
        "type": kind,
        "attributes": attributes | times,
        "relationships": relationships,
    }


class StandIn:
    """Job k goes through `scripts[k]`, a state a look, and ends with `shares[k]` of its shots.

    `faults` maps (method, path's start, number of that request) to a status, or to "drop" to do
    the work and lose the answer. `job_faults` maps k to the status with which job k is answered.
    A syntax checker's jobs are free, so they are kept apart, in `checks` and under "/api/checks".
    It quotes `markup` times the published formula, and ends as `verdict`.
    """

    def __init__(self, token):
        self.token = token
        self.projects, self.circuits, self.jobs, self.results = [], {}, {}, {}
        self.scripts, self.shares, self.faults, self.requests = {}, {}, {}, []
        self.qir, self.checks, self.job_faults = {}, {}, {}
        self.markup, self.verdict = 1, "COMPLETED"
        self.server = HTTPServer(("127.0.0.1", 0), _handler(self))
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    @property
    def definitions(self):
        return [job["attributes"]["definition"] for job in self.jobs.values()]

    def answer(self, method, path, query, body):
        kind, *rest = path.split("/")[2:]
        key = rest[1] if len(rest) > 1 else None
        if kind == "jobs" and key in self.checks:
            return 200, {"data": self.checks[key], "included": self.projects}
        if kind == "jobs" and key in self.jobs and self.number(key) in self.job_faults:
            return self.job_faults[self.number(key)], {"message": "not this job"}
        if path.endswith("/rpc/cancel"):
            self.scripts[self.number(key)] = ["CANCELLING", "CANCELLED"]
            return 202, {}
        if kind == "qsys_results":
            return self.part(rest[2], query)
        if method == "POST":
            data = resource(kind.removesuffix("s"), body["attributes"], **body["relationships"])
            return (202 if kind == "jobs" else 201), {"data": getattr(self, f"add_{kind}")(data)}
        if key is None or key == "meta":
            stored = self.projects if kind == "projects" else self.jobs.values()
            found = [r for r in stored if r["attributes"]["name"] in query["filter[name_exact]"]]
            if project := query.get("filter[project][id]"):
                found = [
                    r for r in found if [r["relationships"]["project"]["data"]["id"]] == project
                ]
            page = found if query.get("page[number]") == ["0"] else []
            return 200, {"count": len(found), "data": page, "included": self.projects}
        if key not in getattr(self, kind):
            return 404, {"message": "not found"}
        if kind == "jobs":
            self.advance(key)
        snapshot = resource("backend_snapshot", SNAPSHOT)
        return 200, {"data": getattr(self, kind)[key], "included": [*self.projects, snapshot]}

    def add_projects(self, project):
        project["attributes"] |= {"contents_modified": TIME, "archived": False}
        self.projects.append(project)
        return project

    def add_circuits(self, circuit):
        self.circuits[circuit["id"]] = circuit
        return circuit

    def add_qir(self, program):
        self.qir[program["id"]] = program
        return program

    def add_jobs(self, job):
        (item,) = job["attributes"]["definition"]["items"]
        job["relationships"]["programs"] = {"data": [self.program(item)]}
        job["attributes"]["status"] = item["status"] = {"status": "SUBMITTED", "message": ""}
        if is_check(job):
            circuit = self.circuit(item)
            weights = {OpType.PhasedX: 1, OpType.ZZPhase: 10, OpType.Measure: 10}
            units = sum(weights.get(command.op.type, 0) for command in circuit)
            cost = self.markup * (5 + item["n_shots"] * units / 5000)
            item["status"] |= {"status": self.verdict, "cost": cost}
        (self.checks if is_check(job) else self.jobs)[job["id"]] = job
        return job

    def number(self, key):
        return list(self.jobs).index(key)

    def program(self, item):
        key = item["program_id"]
        return {"id": key, "type": "qir" if key in self.qir else "circuit"}

    def circuit(self, item):
        if (key := item["program_id"]) in self.qir:
            return read_qir(base64.b64decode(self.qir[key]["attributes"]["contents"]))
        return Circuit.from_dict(self.circuits[key]["attributes"])

    def retry(self, number, share=1):
        """Starts a job that has ended afresh, as `qnexus.jobs.retry_submission` asks."""
        attributes = list(self.jobs.values())[number]["attributes"]
        attributes["status"] |= {"status": "RETRYING", "error_detail": None}
        attributes["definition"]["items"][0].pop("result_type", None)
        self.scripts[number], self.shares[number] = ["RETRYING", "QUEUED", "COMPLETED"], share

    def advance(self, key):
        number, attributes = self.number(key), self.jobs[key]["attributes"]
        status, (item,) = attributes["status"], attributes["definition"]["items"]
        if status["status"] not in WAITING:
            return
        script = self.scripts.setdefault(number, ["QUEUED", "RUNNING", "COMPLETED"])
        status["status"] = script.pop(0) if len(script) > 1 else script[0]
        if status["status"] == "ERROR":
            status["error_detail"] = f"the session {self.token} broke"
        shots = int(item["n_shots"] * self.shares.get(number, 1))
        if status["status"] not in WAITING and shots:
            program, drawn = self.program(item), sample(self.circuit(item), shots)
            kind, content = "PYTKET", drawn.to_dict()
            if program["type"] == "qir":
                rows = drawn.get_shots(sorted(drawn.get_bitlist())).tolist()
                labelled = [[[f"USER:RESULT:q{k}", b] for k, b in enumerate(r)][::-1] for r in rows]
                kind, content = "QSYS", {"results": labelled}
            result = resource("result", content, program={"data": program})
            self.results[result["id"]] = result
            item |= {"result_type": kind, "result_id": result["id"]}
            status["cost"] = 5.25

    def part(self, key, query):
        """Helios gives its shots in parts. Only their raw form, version 4, is served."""
        result, start = self.results[key], PART_SHOTS * int(query["chunk_number"][0])
        shots = result["attributes"]["results"][start : start + PART_SHOTS]
        if not shots or query["version"] != ["4"]:
            return 404, {"message": "not found"}
        data = result | {"attributes": {"results": shots}}
        return 200, {"data": data, "included": [resource("backend_snapshot", SNAPSHOT)]}


def is_check(job):
    config = job["attributes"].get("definition", {}).get("backend_config", {})
    return config.get("device_name", config.get("system_name", "")).endswith("SC")


def read_qir(bitcode):
    """The circuit of base-profile bitcode that Quantinuum's compiler accepts, as pyqir reads it."""
    import pyqir
    import qir_qis

    qir_qis.validate_qir(bitcode)
    main = next(
        filter(pyqir.is_entry_point, pyqir.Module.from_bitcode(pyqir.Context(), bitcode).functions)
    )
    circuit = Circuit(pyqir.required_num_qubits(main), pyqir.required_num_results(main))
    add = {"rz": circuit.Rz, "rxy": circuit.PhasedX, "rzz": circuit.ZZPhase, "mz": circuit.Measure}
    for call in main.basic_blocks[0].instructions:
        if isinstance(call, pyqir.Call) and "__qis__" in call.callee.name:
            arguments = [
                a.value / math.pi if isinstance(a, pyqir.FloatConstant) else pyqir.ptr_id(a)
                for a in call.args
            ]
            add[call.callee.name.split("__")[3]](*arguments)
    return circuit


def sample(circuit, shots):
    """By pytket's simulator. The columns are stored backwards, to test that their names count."""
    unitary = Circuit(circuit.n_qubits)
    for command in circuit:
        if command.op.type != OpType.Measure:
            unitary.add_gate(command.op, command.qubits)
    chances = np.abs(unitary.get_statevector()) ** 2
    drawn = np.random.default_rng(0).choice(len(chances), shots, p=chances)
    readouts = drawn[:, None] >> np.arange(circuit.n_qubits) & 1
    return BackendResult(shots=OutcomeArray.from_readouts(readouts), c_bits=circuit.bits[::-1])


def _handler(nexus):
    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            url = urlparse(self.path)
            raw = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            route = self.command, "/".join(url.path.split("/")[:3])
            body = json.loads(raw).get("data") if raw else None
            if (body and is_check(body)) or url.path.split("/")[-1] in nexus.checks:
                route = self.command, "/api/checks"
            elif url.path.endswith("/rpc/cancel"):
                route = self.command, "/api/cancel"
            nexus.requests.append(route)
            fault = nexus.faults.get((*route, nexus.requests.count(route)))
            if f"myqos_id={nexus.token}" not in self.headers.get("Cookie", ""):
                status, answer = 401, {"message": "who are you?"}
            elif isinstance(fault, int):
                status, answer = fault, {"message": f"no, {nexus.token}"}
            else:
                status, answer = nexus.answer(self.command, url.path, parse_qs(url.query), body)
            if fault != "drop":
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

        do_GET = do_POST = respond

        def log_message(self, *arguments):
            pass

    return Handler
