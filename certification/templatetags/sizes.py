from django import template

register = template.Library()


@register.filter
def mib(size: int) -> str:
    """Rounded up, so that only nothing reads as 0. Django's own filter would call these megabytes."""
    return f"{-(-size * 10 // 2**20) / 10:,.1f}".removesuffix(".0") + "\N{NO-BREAK SPACE}MiB"
