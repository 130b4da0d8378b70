"""What a server tells about an object without opening it."""

from dataclasses import dataclass
from datetime import UTC, datetime

from localgibbs_client.v1 import service_pb2 as pb


@dataclass(frozen=True)
class ObjectInfo:
    """What `Client.list` tells of one object.

    Attributes
    ----------
    name : str
    uid : str
        Different for every creation, even under the same name.
    method : str
    seed : int
    summary : str
        The model in one line, for people to read.
    created : datetime
    parameters : dict
        What the method derived from the model, for people to read.
    """

    name: str
    uid: str
    method: str
    seed: int
    summary: str
    created: datetime
    parameters: dict[str, str]

    @classmethod
    def of(cls, message: pb.ObjectInfo) -> "ObjectInfo":
        """Read the message. @private"""
        return cls(
            message.name,
            message.uid,
            message.method,
            message.seed,
            message.summary,
            message.create_time.ToDatetime(UTC),
            dict(sorted(message.parameters.items())),
        )
