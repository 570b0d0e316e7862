import { downloadHeaders } from "../../core/lib/http.js";
import { MINUTE } from "../../core/lib/time.js";
import { PARSING_FACTOR, readWithinLimits } from "../delivery/formats/reading/parsing.js";
import { Reservation } from "../delivery/memory.js";
import { bodyOf, footprint, readMessage } from "../delivery/streams.js";
import type { StoredMessage } from "../store/bytes.js";

export const download = (body: BodyInit, filename: string, contentType: string): Response =>
  new Response(body, { headers: downloadHeaders(filename, contentType) });

/** Attachments are not stored apart, so serving one means parsing its message. */
export async function attachmentOf(object: StoredMessage, index: number): Promise<Response | undefined> {
  const reservation = new Reservation({ target: "links", lifetimeMs: MINUTE });
  try {
    await reservation.reserve(footprint(object.size * PARSING_FACTOR));
    const { bytes } = await readMessage(object.body, object.size);
    const file = await readWithinLimits(bytes, reservation.reserve, ({ attachments }) => attachments[index]);
    return file && download(bodyOf([file.content]), file.filename, file.contentType);
  } finally {
    reservation.release();
  }
}
