"""Words the errors of the solver and the decision log."""

from core.api.errors import Dialect
from core.api.serializers import Data, Message, Serializer


class SolverProblem(Serializer):
    error = Message()


class SolverDialect(Dialect):
    tag = "solver and decision log"
    problem_schema = faults_schema = SolverProblem
    faults_status = 400
    unused_statuses = frozenset({403, 404})

    def problem(self, status: int, message: str) -> Data:
        return {"error": {"message": message}}

    def faults(self, items: list[Data]) -> Data:
        match items[0]["loc"]:
            case ["query", name, *_]:
                return self.problem(400, f"Invalid query parameter: {name}")
        return self.problem(400, "Invalid request body")
