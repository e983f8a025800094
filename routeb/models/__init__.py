from routeb.models.bench import FanModel, FanModule, Meter, MeterModel, Panel
from routeb.models.deliveries import Delivery, ExportFormat
from routeb.models.evidence import Capture, Exclusion, ParsedUpload, ReferenceFile, TrialReading
from routeb.models.memoranda import Memorandum, Notice
from routeb.models.results import Clarification, FlagAnswer, RunningScore, Score
from routeb.models.rotations import Booking, Feed, Rotation, Week

__all__ = [
    "Booking",
    "Capture",
    "Clarification",
    "Delivery",
    "Exclusion",
    "ExportFormat",
    "FanModel",
    "FanModule",
    "Feed",
    "FlagAnswer",
    "Memorandum",
    "Meter",
    "MeterModel",
    "Notice",
    "Panel",
    "ParsedUpload",
    "ReferenceFile",
    "Rotation",
    "RunningScore",
    "Score",
    "TrialReading",
    "Week",
]
