"""The Catalina Surveys' data releases, in their short and long forms, by their own exports."""

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout, is_set


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Choose the id by the form. In the long one `ID` numbers the detections, and `Flags` marks no fault."""
    ids = "masterid inputid" if columns.has("frameid masterid|inputid") else "masterid id inputid"
    return [columns.layout(id=ids, time="mjd", mag="mag", err="magerr", flags={"blend": is_set})]


CATALINA = Archive("catalina", with_columns("mjd mag magerr blend masterid|inputid|masterframe|frameid"), _layouts)
