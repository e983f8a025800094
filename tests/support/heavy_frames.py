"""Frames that cost the most to keep or to judge. Each maker takes a serial number and a size in bytes."""


def _call(number, action, fields):
    return f'[2,"h{number}","{action}",{{{fields}}}]'.encode()


def _many(item, size):
    return ",".join([item] * max((size - 200) // (len(item) + 1), 1))


def _sampled(item):
    def make(number, size):
        values = f'[{{"timestamp":"2026-01-01T00:00:00.000Z","sampledValue":[{_many(item, size)}]}}]'
        return _call(number, "MeterValues", f'"connectorId":1,"meterValue":{values}')

    return make


def _padded(action, fields):
    def make(number, size):
        return _call(number, action.format(number), f'{fields.format(number)},"x":[{_many("{}", size)}]')

    return make


def _keys(number, size):
    return _call(number, "DataTransfer", ",".join(f'"{number}.{each:x}":"ab"' for each in range(size // 18)))


SHAPES = {
    "text": lambda number, size: _call(number, "DataTransfer", f'"vendorId":"v","data":"{"x" * (size - 200)}"'),
    "samples": _sampled('{"value":"1"}'),
    "empty samples": _sampled("{}"),
    "nested lists": _sampled("[[[[[[[[]]]]]]]]"),
    "short texts": _sampled('"ab"'),
    "keys": _keys,
    "actions": _padded("Made{}", '"a":1'),
    "connectors": _padded("StatusNotification", '"connectorId":{},"status":"Available"'),
    "transactions": _padded("StartTransaction", '"connectorId":{},"idTag":"A"'),
}
