"""The gain patterns of radio planning tools: Remcom's .uan and MSI Planet's .msi."""

from fieldfold.formats.vendors.planning import msi, uan

FORMATS = [uan.FORMAT, msi.FORMAT]
