import io

from PIL import Image
from tests.support.desk import EMAIL
from tests.support.panel import Document

from heliowatch.fleet import Route
from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.workspace import Workspace


def test_the_email_of_a_real_scan_has_its_chart_and_links_to_its_page(workspace, web):
    workspace = Workspace(workspace.fleet.model_copy(update={"alerts": [Route(**EMAIL)]}))
    sent = []
    queue_messages(workspace, "http://testserver/")
    deliver(workspace, Senders(lambda _, message: sent.append(message), None))
    [mail] = sent
    [chart] = [part for part in mail.walk() if part.get_content_type() == "image/png"]
    pixels = Image.open(io.BytesIO(chart.get_content())).convert("RGB").getcolors(2**20)
    expected, stage_5 = (0x00, 0x72, 0xB2), (0x6E, 0x12, 0x30)
    assert {expected, stage_5} <= {colour for count, colour in pixels if count > 200}
    link = Document(mail.get_body(["html"]).get_content()).links[0]
    assert "north / inv02: string loss" in Document(web.get(link).text).text
