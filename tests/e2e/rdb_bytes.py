"""Builds dumps byte by byte, for the files that no server would write."""

import struct


def _crc_table():
    for byte in range(256):
        for _ in range(8):
            byte = byte >> 1 ^ (0x95AC9329AC4BC9B5 if byte & 1 else 0)
        yield byte


_CRC_TABLE = list(_crc_table())


def crc64(data):
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[(crc ^ byte) & 0xFF] ^ crc >> 8
    return crc


def length(number):
    if number < 1 << 6:
        return bytes([number])
    if number < 1 << 14:
        return struct.pack(">H", 0x4000 | number)
    return b"\x80" + struct.pack(">I", number) if number < 1 << 32 else long_length(number)


def long_length(number):
    return b"\x81" + struct.pack(">Q", number)


def string(text):
    data = text if isinstance(text, bytes) else str(text).encode()
    return length(len(data)) + data


def module_id(name, version=0):
    alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
    return long_length(sum(alphabet.index(c) << 58 - 6 * i for i, c in enumerate(name)) | version)


def listpack(*items):
    """Of strings under 64 bytes and integers."""
    entries = b""
    for item in items:
        if isinstance(item, int):
            entry = bytes([item]) if 0 <= item < 128 else b"\xf4" + struct.pack("<q", item)
        else:
            entry = bytes([0x80 | len(item)]) + item
        entries += entry + bytes([len(entry)])
    return struct.pack("<IH", len(entries) + 7, len(items)) + entries + b"\xff"


def key(type_byte, name, value):
    return bytes([type_byte]) + string(name) + value


def dump(*records, header=b"REDIS0011"):
    body = header + b"".join(records) + b"\xff"
    return body + struct.pack("<Q", crc64(body))
