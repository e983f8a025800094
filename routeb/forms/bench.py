from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django_scopes.forms import SafeModelChoiceField

from certification.fields import DecimalField, IntegerField
from routeb.models import FanModel, FanModule, Meter, MeterModel


class MeterModelForm(forms.ModelForm):
    class Meta:
        model = MeterModel
        fields = ["name", "maker", "panel", "tolerance"]
        field_classes = {"tolerance": DecimalField}


class FanModelForm(forms.ModelForm):
    class Meta:
        model = FanModel
        fields = ["brand", "name", "technology"]


class _OfAModel(forms.ModelForm):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        choice: Any = self.fields["model"]
        choice.queryset = choice.queryset.model.objects.filter(lab=self.instance.lab)


class MeterForm(_OfAModel):
    class Meta:
        model = Meter
        fields = ["number", "model", "position"]
        field_classes = {"model": SafeModelChoiceField, "position": IntegerField}
        help_texts = {"position": _("On the panel of its model.")}


class FanModuleForm(_OfAModel):
    class Meta:
        model = FanModule
        fields = ["serial", "model"]
        field_classes = {"model": SafeModelChoiceField}


class TableForm(forms.Form):
    file = forms.FileField(label=_("CSV or xlsx file"))
