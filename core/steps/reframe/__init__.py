"""Holds a raw capture still by its perforations, straightens it and crops it; also turns, mirrors and sizes."""
