export function pythonStarter(name: string): string {
  return `# A protocol to start from: n0 is an arbiter, and grants the lock in order of arrival.
#
# Every node runs these handlers. They change \`state\` in place, keep nothing anywhere else, and use only \`node\`:
#   node.id, node.count          this node, from 0 to count - 1
#   node.send(to, message)       to oneself too; node.broadcast(message) goes to all the others
#   node.enter()                 grants this node's pending request
#   node.set_timer(name, ms)     later calls a handler timer(state, node, name)
# State and messages may hold numbers, strings, booleans, None, lists, tuples, sets and dicts.
# A message is a dict with a "type". Use print() freely: it goes to standard error.
import sys

sys.stdout = sys.stderr

PROTOCOL = {"name": "${name}"}

ARBITER = 0


def init(node):
    # At the arbiter, the queue has the holder first, and then those who wait.
    return {"queue": []}


def request(state, node):
    """This node wants the lock."""
    node.send(ARBITER, {"type": "request"})


def release(state, node):
    """This node has left the section."""
    node.send(ARBITER, {"type": "release"})


def receive(state, node, sender, message):
    if message["type"] == "request":
        state["queue"].append(sender)
        if len(state["queue"]) == 1:
            node.send(sender, {"type": "grant"})
    elif message["type"] == "release":
        del state["queue"][:1]
        if state["queue"]:
            node.send(state["queue"][0], {"type": "grant"})
    else:
        node.enter()


# ---- The rest of this file talks to mutexlab. You need not read or change it. ----

import collections as _collections
import json as _json
import math as _math
import sys as _sys

_COLLECTIONS = {"$tuple": tuple, "$set": set, "$frozenset": frozenset, "$deque": _collections.deque, "$dict": dict}


def _encode(value):
    """JSON has no sets, tuples or infinity, so each travels as an object with one key, such as {"$set": [1, 2]}."""
    kind = type(value)
    if value is None or kind is str or kind is bool:
        return value
    if kind is int:
        return value if abs(value) < 2**53 else {"$int": str(value)}
    if kind is float:
        return value if _math.isfinite(value) and abs(value) < 2**53 else {"$float": str(value)}
    if kind is list:
        return [_encode(item) for item in value]
    if kind is dict and all(type(key) is str and key[:1] != "$" for key in value):
        return {key: _encode(item) for key, item in value.items()}
    if kind is dict:
        return {"$dict": sorted(([_encode(key), _encode(item)] for key, item in value.items()), key=_rank)}
    if kind is set or kind is frozenset:
        return {"$" + kind.__name__: sorted(map(_encode, value), key=_rank)}
    if kind is tuple or (kind is _collections.deque and value.maxlen is None):
        return {"$" + kind.__name__: [_encode(item) for item in value]}
    raise TypeError(f"state and messages cannot hold a {kind.__name__}; use a dict, a list, a tuple or a set")


def _rank(encoded):
    """Puts equal sets and dicts in the same order, with numbers by size."""
    first = encoded[0] if type(encoded) is list else encoded
    return (0, first, "") if type(first) in (int, float) else (1, 0, _json.dumps(first, sort_keys=True))


def _decode(fields):
    if len(fields) == 1:
        ((tag, content),) = fields.items()
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](content)
        if tag in ("$int", "$float"):
            return int(content) if tag == "$int" else float(content)
    return fields


class _Node:
    def __init__(self, event):
        self.id, self.count = event["id"], event["count"]
        self.stored, self.params = event.get("stored"), event.get("params", {})
        self._event, self._effects = event, []

    def _do(self, effect, **arguments):
        self._effects.append({"do": effect, **{key: _encode(value) for key, value in arguments.items()}})

    def send(self, to, message):
        self._do("send", to=to, message=message)

    def broadcast(self, message):
        self._do("broadcast", message=message)

    def enter(self, token=None):
        self._do("enter", token=token)

    def lost(self):
        self._do("lost")

    def set_timer(self, name, ms):
        self._do("setTimer", name=name, ms=ms)

    def clear_timer(self, name):
        self._do("clearTimer", name=name)

    def store(self, value):
        self._do("store", value=value)
        self.stored = value

    def note(self, text):
        self._do("note", text=str(text))

    def regenerated(self, token):
        self._do("regenerated", token=token)

    def now(self):
        if "now" not in self._event:
            raise RuntimeError('node.now() needs "timed": True in PROTOCOL')
        return self._event["now"]


def _answer(event):
    kind = event["event"]
    if kind == "describe":
        return PROTOCOL
    if kind not in globals():
        raise NameError(f"this file needs a function named {kind}")
    node, handler = _Node(event), globals()[kind]
    if kind == "init":
        state = handler(node)
    else:
        state = event["state"]
        handler(state, node, *(event[key] for key in ("from", "message", "name") if key in event))
    return {"state": _encode(state), "effects": node._effects}


def _serve():
    answers, _sys.stdout = _sys.__stdout__, _sys.stderr
    decoder = _json.JSONDecoder(object_hook=_decode)
    for line in _sys.stdin:
        answers.write(_json.dumps(_answer(decoder.decode(line))) + "\\n")
        answers.flush()


if __name__ == "__main__":
    _serve()
`;
}
