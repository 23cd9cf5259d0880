"""Every action, declared once. The menus, the buttons and the shortcut sheet all come from this table."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Spec:
    name: str
    text: str
    keys: str = ""
    """Alternatives are separated by spaces."""
    icon: str = ""
    short: str = ""
    """Its name on a button."""
    checked: bool | None = None
    group: str = ""
    needs_reel: bool = True


@dataclass(frozen=True)
class Submenu:
    title: str
    entries: Sequence["Spec | Submenu | None"] = ()


def _one_of(group: str, *specs: tuple[str, ...], first: str = "") -> list[Spec]:
    return [Spec(name, text, keys, icon, short, name == first, group) for name, text, keys, icon, short in specs]


_WAYS = ("Left", "Right", "Up", "Down")
MENUS = (
    Submenu(
        "&File",
        (
            Spec("open", "Open…", "Ctrl+O", "folder-open-outline", "Open", needs_reel=False),
            Spec("open_folder", "Open a folder of frames…", "Ctrl+Shift+O", needs_reel=False),
            Submenu("Open recent"),
            Spec("demo", "Open the demo reel", needs_reel=False),
            Spec("demo_capture", "Open the demo as a raw capture", needs_reel=False),
            None,
            Spec("save", "Save the project", "Ctrl+S", "content-save-outline"),
            Spec("save_as", "Save the project as…", "Ctrl+Shift+S"),
            Spec("relink", "Relink the source…"),
            None,
            Spec("export", "Export…", "Ctrl+E", short="Export"),
            Spec("batch", "Export several reels…", "Ctrl+Shift+E"),
            None,
            Spec("quit", "Quit", "Ctrl+Q", needs_reel=False),
        ),
    ),
    Submenu(
        "&Edit",
        (
            Spec("undo", "Undo", "Ctrl+Z", "undo"),
            Spec("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", "redo"),
            None,
            Spec("cut", "A shot starts here", "Ctrl+B", checked=False),
            Spec("repeat", "Repeats the frame before", "Ctrl+R", checked=False),
            None,
            Spec("rebuild", "Rebuild this frame", "Shift+R", "auto-fix", checked=False),
            Submenu(
                "Nudge this frame",
                (
                    *(Spec(f"nudge_{way.lower()}", f"Nudge {way.lower()}", f"Alt+{way}") for way in _WAYS),
                    None,
                    Spec("line_up", "Line it up with its neighbours", "Shift+U", "align-vertical-center", "Line up"),
                    Spec("no_nudge", "Put it back", icon="restore"),
                ),
            ),
            None,
            Spec("bookmark", "Bookmark this frame…", "Shift+B", "bookmark-outline"),
            Spec("no_bookmark", "Remove the bookmark"),
            Spec("shot_done", "This shot is done", "Ctrl+D", "check-circle-outline", checked=False),
            None,
            Spec("clear_marks", "Clear this frame's corrections"),
            Spec("unprotect", "Remove this frame's protections", icon="delete-outline", short="Remove"),
            Spec("auto_area", "Use the measured picture area", icon="restore", short="Use the measured area"),
            Spec("no_anchor", "Stabilise on the background", icon="restore", short="Use the background"),
        ),
    ),
    Submenu(
        "&View",
        (
            *_one_of(
                "view",
                ("original", "Original", "1", "", ""),
                ("restored", "Restored", "2", "", ""),
                ("wipe", "Wipe", "3", "", ""),
                ("side", "Side by side", "4", "", ""),
                ("difference", "Difference", "5", "", ""),
                ("dirt", "Dirt alone", "6", "", ""),
                ("compare", "Compare two methods", "7", "", "Compare"),
                first="wipe",
            ),
            Spec("hold", "Original, while held", "B \\"),
            None,
            Spec("masks", "Masks", "M", "layers-outline", checked=True),
            Submenu(
                "Overlays",
                (
                    Spec("dirt_masks", "Dirt", checked=True),
                    Spec("scratch_masks", "Scratches and tracks", checked=True),
                    Spec("edit_masks", "Your corrections", checked=True),
                    Spec("near_misses", "Near misses", "N", "help-circle-outline", checked=False),
                    None,
                    Spec("filled", "Filled masks", "Shift+M", checked=False),
                    None,
                    Spec("vectors", "Motion vectors", checked=False),
                    Submenu("Method's fields"),
                ),
            ),
            Spec("display", "Gain, gamma and pixel aspect…"),
            None,
            Spec("fit", "Fit", "Z Ctrl+0"),
            Spec("actual_size", "Actual pixels", "X Ctrl+1"),
            Spec("zoom_in", "Zoom in", "+ ="),
            Spec("zoom_out", "Zoom out", "-"),
            None,
            Spec("timeline_in", "Zoom the timeline in", "Ctrl+= Ctrl++"),
            Spec("timeline_out", "Zoom the timeline out", "Ctrl+-"),
            Spec("timeline_fit", "Show the whole reel", "Shift+Z"),
        ),
    ),
    Submenu(
        "&Go",
        (
            Spec("play", "Play or pause", "Space", "play"),
            Spec("play_backward", "Play backward, then faster", "J"),
            Spec("stop", "Stop", "K"),
            Spec("play_forward", "Play forward, then faster", "L"),
            Spec("loop", "Loop", "Ctrl+L", "repeat", checked=False),
            Spec("sound", "Sound", "Ctrl+M", "volume-high", checked=True),
            None,
            Spec("back", "Previous frame", "Left", "chevron-left"),
            Spec("forward", "Next frame", "Right", "chevron-right"),
            Spec("second_back", "Back one second", "Shift+Left"),
            Spec("second_forward", "Forward one second", "Shift+Right"),
            Spec("previous_cut", "Previous cut", "Up", "skip-previous"),
            Spec("next_cut", "Next cut", "Down", "skip-next"),
            Spec("start", "First frame", "Home"),
            Spec("end", "Last frame", "End"),
            Spec("go_to", "Go to a frame…", "Ctrl+G"),
            Spec("next_damaged", "Next ruined frame", "D", "image-broken-variant"),
            Spec("previous_damaged", "Previous ruined frame", "Shift+D"),
            Spec("next_bookmark", "Next bookmark", "Ctrl+Down"),
            Spec("previous_bookmark", "Previous bookmark", "Ctrl+Up"),
            Spec("next_undone", "Next shot that is not done", "Shift+Down"),
            None,
            Spec("mark_in", "Set the in point", "I", "ray-start"),
            Spec("mark_out", "Set the out point", "O", "ray-end"),
            Spec("mark_shot", "Set in and out to this shot", "Shift+X"),
            Spec("unmark", "Clear in and out", "Alt+X"),
        ),
    ),
    Submenu(
        "&Tools",
        (
            *_one_of(
                "tool",
                ("select", "Select", "V", "cursor-default-outline", ""),
                ("fix", "Fix brush", "F", "brush", "Fix"),
                ("fix_box", "Fix box", "G", "selection-drag", "Box"),
                ("clone", "Clone and reveal brush", "W", "stamper", "Clone"),
                ("keep", "Keep brush", "E", "eraser", "Keep"),
                ("protect", "Protect a region", "P", "shield-outline", "Protect"),
                ("line", "Draw a line scratch", "T", "vector-line", "Line"),
                ("nudge", "Nudge the frame", "U", "arrow-all", ""),
                ("area", "Adjust the picture area", "C", "crop", ""),
                ("anchor", "Pick the stabiliser's region", "", "target", "Pick a region to hold still"),
                first="select",
            ),
            None,
            Spec("smaller", "Smaller brush", "["),
            Spec("larger", "Larger brush", "]"),
            Spec("take_earlier", "Paint from an earlier frame", ","),
            Spec("take_later", "Paint from a later frame", "."),
        ),
    ),
    Submenu(
        "&Picture",
        (
            *_one_of(
                "tool",
                ("crop", "Adjust the crop", "Shift+C", "crop-rotate", ""),
                ("hole", "Adjust the perforation", "", "filmstrip", ""),
            ),
            Spec("auto_framing", "Use the found crop and perforations", icon="restore", short="Use what was found"),
            None,
            *_one_of(
                "tool",
                ("pick_neutral", "Pick something grey", "", "eyedropper", ""),
                ("pick_black", "Pick something black", "", "", ""),
                ("pick_white", "Pick something white", "", "", ""),
                ("pick_base", "Pick a negative's film base", "", "", ""),
            ),
            None,
            Spec("take_reference", "Take this frame as the reference", icon="image-check-outline"),
            Spec("match_shot", "Match this shot to the reference", icon="compare-horizontal"),
            Spec("save_lut", "Save this shot's colour as a LUT…", icon="cube-outline"),
        ),
    ),
    Submenu(
        "&Settings",
        (
            Spec("tune", "Tune on first frame", "Ctrl+T", "tune-vertical-variant"),
            *_one_of(
                "scope",
                ("scope_reel", "Change the whole reel", "", "", "Whole reel"),
                ("scope_shot", "Change this shot only", "", "", "This shot"),
                first="scope_reel",
            ),
            Submenu("Presets"),
            Spec("every_setting", "Show every setting", icon="format-list-bulleted", checked=False),
            None,
            Spec("copy_settings", "Copy settings", "Ctrl+Shift+C", "content-copy"),
            Spec("paste_settings", "Paste settings on this shot", "Ctrl+Shift+V", "content-paste"),
            Spec("clear_shot", "Let this shot follow the reel", icon="backup-restore"),
            None,
            Spec("refresh", "Render the preview again", "F5"),
            Spec("measure_damage", "Measure the damage on every frame"),
        ),
    ),
    Submenu("T&racks"),
    Submenu(
        "&Window",
        (
            *_one_of(
                "layout",
                ("tuning", "Layout for tuning", "F2", "", ""),
                ("painting", "Layout for painting", "F3", "", ""),
                ("reviewing", "Layout for reviewing", "F4", "", ""),
                first="tuning",
            ),
            Spec("reset_layout", "Reset this layout"),
            None,
            Spec("show_queue", "Review queue", "Q", "playlist-check", "Review", checked=False),
            Spec("show_tracks", "Line tracks", "F6", "chart-timeline", "Tracks", checked=False),
            Spec("show_repairs", "Contact sheet of repairs", "F7", "view-grid-outline", "Repairs", checked=False),
            Spec("show_scopes", "Scopes", "F8", "chart-bell-curve", "Scopes", checked=False),
            Spec("show_exports", "Export queue", "F9", "tray-arrow-up", "Exports", checked=False),
            Spec("show_sidebar", "Shots, flags and history", short="Reel", checked=True),
            Spec("show_settings", "Settings", checked=True),
            None,
            Spec("picture_alone", "Full-screen viewer", "Shift+F", checked=False),
            Spec("full_screen", "Full screen", "F11", needs_reel=False),
        ),
    ),
    Submenu(
        "&Help",
        (
            Spec("shortcuts", "Keyboard and mouse", "F1 ?", needs_reel=False),
            Spec("show_log", "Show the log", needs_reel=False),
            Spec("copy_diagnostics", "Copy diagnostics", needs_reel=False),
            Spec("about", "About Reelmend", needs_reel=False),
        ),
    ),
)
MOUSE = (
    ("Zoom", "Wheel"),
    ("Pan", "Middle drag"),
    ("Options for a repair", "Right click"),
    ("Place to clone from", "Ctrl-click"),
)
