"""The strategy `auto`: ADMM whose bounds on α follow the stress of the extracted part."""
