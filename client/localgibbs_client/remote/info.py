"""What a server tells about an object without opening it."""

from dataclasses import dataclass
from datetime import UTC, datetime

from localgibbs_client.v1 import service_pb2 as pb


@dataclass(frozen=True)
class ObjectInfo:
    """One row of `Client.list`. `summary` and `parameters` are for people to read."""

    name: str
    uid: str
    method: str
    seed: int
    summary: str
    created: datetime
    parameters: dict[str, str]

    @classmethod
    def of(cls, message: pb.ObjectInfo) -> "ObjectInfo":
        return cls(
            message.name,
            message.uid,
            message.method,
            message.seed,
            message.summary,
            message.create_time.ToDatetime(UTC),
            dict(sorted(message.parameters.items())),
        )
