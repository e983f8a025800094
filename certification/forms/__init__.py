from certification.forms.orders import (
    DeviceForm,
    FeeForm,
    FirmwareForm,
    NewOrderForm,
    OrderFilterForm,
    PaperOrderForm,
    ReasonForm,
    SamplesForm,
    WritingForm,
    declared_values,
)
from certification.forms.organisations import CompanyForm, LabForm, LogoForm, OffersForm
from certification.forms.people import EmailForm, InvitationForm, NewAccountForm, ProfileForm, RoleForm, TokenForm

__all__ = [
    "CompanyForm",
    "DeviceForm",
    "EmailForm",
    "FeeForm",
    "FirmwareForm",
    "InvitationForm",
    "LabForm",
    "LogoForm",
    "NewAccountForm",
    "NewOrderForm",
    "OffersForm",
    "OrderFilterForm",
    "PaperOrderForm",
    "ProfileForm",
    "ReasonForm",
    "RoleForm",
    "SamplesForm",
    "TokenForm",
    "WritingForm",
    "declared_values",
]
