"""A stand-in for Nexus on loopback, with the routes and shapes that qnexus 0.51 reads."""

import json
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
    the work and lose the answer.
    """

    def __init__(self, token):
        self.token = token
        self.projects, self.circuits, self.jobs, self.results = [], {}, {}, {}
        self.scripts, self.shares, self.faults, self.requests = {}, {}, {}, []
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
        if method == "POST":
            data = resource(kind[:-1], body["attributes"], **body["relationships"])
            return (202 if kind == "jobs" else 201), {"data": getattr(self, f"add_{kind}")(data)}
        if key is None or key == "meta":
            stored = self.projects if kind == "projects" else self.jobs.values()
            found = [r for r in stored if r["attributes"]["name"] in query["filter[name_exact]"]]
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

    def add_jobs(self, job):
        (item,) = job["attributes"]["definition"]["items"]
        job["relationships"]["programs"] = {"data": [{"id": item["program_id"], "type": "circuit"}]}
        job["attributes"]["status"] = item["status"] = {"status": "SUBMITTED", "message": ""}
        self.jobs[job["id"]] = job
        return job

    def advance(self, key):
        number, attributes = list(self.jobs).index(key), self.jobs[key]["attributes"]
        status, (item,) = attributes["status"], attributes["definition"]["items"]
        if status["status"] not in WAITING:
            return
        script = self.scripts.setdefault(number, ["QUEUED", "RUNNING", "COMPLETED"])
        status["status"] = script.pop(0) if len(script) > 1 else script[0]
        if status["status"] == "ERROR":
            status["error_detail"] = f"the session {self.token} broke"
        shots = int(item["n_shots"] * self.shares.get(number, 1))
        if status["status"] not in WAITING and shots:
            program = {"data": {"id": item["program_id"], "type": "circuit"}}
            circuit = Circuit.from_dict(self.circuits[item["program_id"]]["attributes"])
            result = resource("result", sample(circuit, shots).to_dict(), program=program)
            self.results[result["id"]] = result
            item |= {"result_type": "PYTKET", "result_id": result["id"]}
            status["cost"] = 5.25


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
            nexus.requests.append(route)
            fault = nexus.faults.get((*route, nexus.requests.count(route)))
            if f"myqos_id={nexus.token}" not in self.headers.get("Cookie", ""):
                status, answer = 401, {"message": "who are you?"}
            elif isinstance(fault, int):
                status, answer = fault, {"message": f"no, {nexus.token}"}
            else:
                body = json.loads(raw)["data"] if raw else None
                status, answer = nexus.answer(self.command, url.path, parse_qs(url.query), body)
            if fault != "drop":
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

        do_GET = do_POST = respond

        def log_message(self, *arguments):
            pass

    return Handler
