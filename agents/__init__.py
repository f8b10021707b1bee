"""What lives in one agent: the model, the algorithms, the wire format and the ZeroMQ node."""
