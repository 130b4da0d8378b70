"""What the plain and the asyncio client share, which is everything but waiting.

An operation is a `Plan`: a generator that yields calls and is sent their replies. Each client
runs plans in its own way.
"""
