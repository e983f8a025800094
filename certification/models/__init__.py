from certification.models.audit import AuditEntry
from certification.models.campaigns import Campaign, Progress, Result
from certification.models.notifications import Notification
from certification.models.orders import Counter, Device, Document, Status, WorkOrder
from certification.models.people import LAB_ROLES, TESTERS, Member, Organisation, Role, User

__all__ = [
    "LAB_ROLES",
    "TESTERS",
    "AuditEntry",
    "Campaign",
    "Counter",
    "Device",
    "Document",
    "Member",
    "Notification",
    "Organisation",
    "Progress",
    "Result",
    "Role",
    "Status",
    "User",
    "WorkOrder",
]
