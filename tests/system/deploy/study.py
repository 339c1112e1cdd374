"""The manual's study, with a model that tells who scored what and is slow until it is let go."""

import shutil
import time

WATCHED = """

def evaluate(designs, evaluate=evaluate):
    import os, socket, time

    time.sleep(0.05 * len(designs) * os.path.exists("/witness/slow"))
    with open("/witness/scored", "a") as log:
        log.write("".join(f"{socket.gethostname()}|{row}\\n" for row in designs.tolist()))
    return evaluate(designs)
"""


class Study:
    def __init__(self, example, folder):
        self.folder, self.witness = folder / "masts", folder / "witness"
        self._front = (example / "local" / "front.csv").read_bytes()
        shutil.copytree(example / "masts", self.folder)
        with open(self.folder / "model.py", "a") as model:
            model.write(WATCHED)
        self.witness.mkdir()
        (self.witness / "slow").touch()
        (self.witness / "scored").touch()
        (self.witness / "scored").chmod(0o666)

    def scored(self):
        """The container and the design, for each evaluation so far."""
        return [line.split("|") for line in (self.witness / "scored").read_text().split("\n")[:-1]]

    def await_work(self, run, containers):
        """Wait until each of the containers that a function lists has scored a design."""
        deadline = time.monotonic() + 240
        while not containers() or {c.name for c in containers()} - {s[0] for s in self.scored()}:
            assert [c.name for c in (run, *containers()) if c.status is not None] == []
            assert time.monotonic() < deadline, "not every container was given work"
            time.sleep(0.1)

    def await_journal(self):
        """Wait until the first designs are surely on disk."""
        for _ in range(2):
            count, deadline = len(self.scored()), time.monotonic() + 120
            time.sleep(1.2)
            while len(self.scored()) < count + 20:
                assert time.monotonic() < deadline, "the run has stalled"
                time.sleep(0.1)

    def let_go(self):
        """Let the model run at full speed. Call it once the first try at the run is dead."""
        (self.witness / "slow").unlink()
        self._before = len(self.scored())

    def assert_resumed(self, out):
        """The front is a local run's, and the first designs were not paid for again."""
        assert (out / "front.csv").read_bytes() == self._front
        designs = [design for *_, design in self.scored()]
        assert designs[0] not in designs[self._before :]
        assert len(designs) > self._before
