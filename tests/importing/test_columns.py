from zoneinfo import ZoneInfo

import pytest

from relocd.datafiles.sheet import Sheet
from relocd.importing.calls.columns import STAMPS, assign_roles


@pytest.mark.parametrize(
    "titles",
    [
        "Received DtTm,Dispatch DtTm,Response DtTm,On Scene DtTm,Transport DtTm,Hospital DtTm,"
        "Available DtTm",
        "INCIDENT_DATETIME,FIRST_ASSIGNMENT_DATETIME,ENROUTE_DATETIME,FIRST_ON_SCENE_DATETIME,"
        "FIRST_TO_HOSP_DATETIME,FIRST_HOSP_ARRIVAL_DATETIME,INCIDENT_CLOSE_DATETIME",
        "PSAPCallDateTime,UnitNotifiedDateTime,UnitEnRouteDateTime,UnitArrivedOnSceneDateTime,"
        "UnitLeftSceneDateTime,ArrivedAtDestinationDateTime,UnitBackInServiceDateTime",
        "created_at,assigned_at,mobile_at,arrived_at,departed_scene_at,at_hospital,closed_at",
        "Call Time,Dispatch Time,Enroute Time,Arrival Time,Transport Time,Destination Time,"
        "Call Clear Time",
    ],
)
def test_the_seven_stamps_are_recognised_in_several_vocabularies(tmp_path, titles):
    stamps = ",".join(f"2026-03-02 08:0{minute}" for minute in range(7))
    (tmp_path / "e.csv").write_text(f"{titles},scene_lat,scene_lon\n{stamps},50.1,8.1\n")
    roles = assign_roles(Sheet(tmp_path / "e.csv"), (), ZoneInfo("UTC"))
    assert roles == {role: at for at, role in enumerate([*STAMPS, "lat", "lon"])}
