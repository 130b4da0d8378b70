"""Translation between Python values and the messages of proto/."""

from localgibbs_client.wire.descriptions import decode_description, encode_description

__all__ = ["decode_description", "encode_description"]
