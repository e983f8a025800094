"""Coverage-guided fuzzing of the log reader, with its export and its story. It is not part of CI.

pip install atheris
python -m tests.fuzz.ocpp_logs CORPUS_DIR -max_total_time=600
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ocpp_gateway.logs", "ocpp_gateway.live"]):
    import ocpp_gateway.logs.capture  # noqa: F401 - the reader imports it only at the first capture
    from tests.ocpp_gateway.logs.invariants import check_log, seeds

if __name__ == "__main__":
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], "-max_len=4096", "-timeout=10", *sys.argv[1:]], check_log)
    atheris.Fuzz()
