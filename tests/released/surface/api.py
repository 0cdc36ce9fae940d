"""The Python API: the signature of each name, and the public members of what the calls return."""

import inspect

import pcad_stream as pcad

_MADE_BY_USERS = ("Curve", "Score")  # The other classes only come back from calls.
_PROTOCOLS = ("__len__", "__getitem__", "__iter__", "__contains__", "__reversed__")
# Without an underscore, yet private: docs/python.md names a model's public attributes.
_THE_SCORERS = ("preparation", "bands", "engine", "format_version", "document")


def describe(release):
    signatures, attributes = {}, {}
    for name in pcad.__all__:
        if name in _MADE_BY_USERS or not inspect.isclass(getattr(pcad, name)):
            signatures[name] = _parameters(getattr(pcad, name))
    for instance in _instances(release):
        for name, member in _members(instance):
            if callable(member):
                signatures[name] = _parameters(member)
            else:
                attributes[name] = _kind(member)
    return {"names": sorted(pcad.__all__), "signatures": signatures, "attributes": attributes}


def _instances(release):
    curves, model = list(pcad.read(release.curves)), pcad.load(release.models[0])
    scores = pcad.score(model, curves)
    return curves[0], model, pcad.prepare(curves), scores, scores[0]


def _members(instance):
    owner = type(instance).__name__
    for name in dir(instance):
        private = name.startswith("_") or (owner == "Model" and name in _THE_SCORERS)
        if name in _PROTOCOLS or not private:
            yield f"{owner}.{name}", getattr(instance, name)


def _parameters(function):
    return {
        name: {
            "kind": parameter.kind.name,
            "default": "required" if parameter.default is parameter.empty else repr(parameter.default),
        }
        for name, parameter in inspect.signature(function).parameters.items()
    }


def _kind(value):
    return f"{value.ndim}-d array of {value.dtype}" if hasattr(value, "ndim") else type(value).__name__
