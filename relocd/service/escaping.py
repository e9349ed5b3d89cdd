"""Users' text as a part of a topic, a Redis key or a folder's name."""


def topic_level(text: str) -> str:
    """An id as one level of a topic: all but letters, digits and `-_.` is percent-encoded."""
    return "".join(
        char if char.isalnum() or char in "-_." else "".join(f"%{b:02X}" for b in char.encode())
        for char in text
    )
