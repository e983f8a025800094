from certification.models.audit import AuditEntry
from certification.models.conversation import Message, Note
from certification.models.credentials import Invitation, Token
from certification.models.equipment import Bay, Booking, Instrument, InstrumentKind, InstrumentUse
from certification.models.notifications import Mail, Notification
from certification.models.orders import Campaign, Counter, Device, Document, LabFile, Progress, Status, WorkOrder
from certification.models.people import LAB_ROLES, TESTERS, Member, Organisation, Role, User
from certification.models.quotas import LooseFile, Quota
from certification.models.repeats import HandledRequest
from certification.models.results import Result

__all__ = [
    "LAB_ROLES",
    "TESTERS",
    "AuditEntry",
    "Bay",
    "Booking",
    "Campaign",
    "Counter",
    "Device",
    "Document",
    "HandledRequest",
    "Instrument",
    "InstrumentKind",
    "InstrumentUse",
    "Invitation",
    "LabFile",
    "LooseFile",
    "Mail",
    "Member",
    "Message",
    "Note",
    "Notification",
    "Organisation",
    "Progress",
    "Quota",
    "Result",
    "Role",
    "Status",
    "Token",
    "User",
    "WorkOrder",
]
