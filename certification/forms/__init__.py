from certification.fields import DateInput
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
from certification.forms.people import AddressForm, InvitationForm, NewAccountForm, ProfileForm, RoleForm, TokenForm

__all__ = [
    "AddressForm",
    "CompanyForm",
    "DateInput",
    "DeviceForm",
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
