import { parseMail } from "../../../../core/parse-mail.js";
import { message, multipart, textPart, utf8 } from "../../mail/messages.js";

export const help = "Help Desk <help@example.com>";
export const mira = "Mira Holt <mira@example.org>";
export const threaded = ["In-Reply-To: <1@example.com>"];

/** Mira's mail to the help desk, which is a reply unless the options say otherwise. */
export function mailOf(
  text,
  { subject = "Re: Order", headers = [], html = undefined, replyDelimiter = undefined } = {},
) {
  const parts = [...(text ? [textPart(text)] : []), ...(html ? [textPart(html, "text/html")] : [])];
  const body = parts.length > 1 ? multipart("alternative", "b", ...parts) : parts[0];
  return parseMail(message(`From: ${mira}`, `To: ${help}`, utf8(`Subject: ${subject}`), headers, body), {
    replyDelimiter,
  });
}

export const replyOf = async (text, options = {}) => (await mailOf(text, options)).replyText;

export const attribution = `On Mon, Mar 9, 2026 at 4:12 PM ${help} wrote:`;
export const outlook = `From: ${help}\nSent: Monday, March 9, 2026 4:12 PM\nTo: ${mira}\nSubject: Order`;

/** Several are in languages that the phrase lists do not have. */
export const attributions = [
  attribution,
  `Am Mo., 9. März 2026 um 16:12 Uhr schrieb ${help}:`,
  `Le lun. 9 mars 2026 à 16:12, ${help} a écrit :`,
  `El lun, 9 mar 2026 a las 16:12, Help Desk (<help@example.com>) escribió:`,
  `Op ma 9 mrt 2026 om 16:12 schreef ${help}:`,
  `${help} schrieb am Mo., 9. März 2026, 16:12:`,
  `пн, 9 мар. 2026 г. в 16:12, ${help}:`,
  `2026年3月9日(月) 16:12 ${help}:`,
  `2026년 3월 9일 (월) 오후 4:12, ${help}님이 작성:`,
  `Pada tanggal Sen, 9 Mar 2026 pukul 16.12 ${help} menulis:`,
  `2026-03-09, pr, 16:12 ${help} rašė:`,
  `pon, 9. ožu 2026. u 16:12 ${help} napisao je:`,
];

export const headerBlocks = [
  outlook,
  `________________________________\n${outlook}`,
  `-----Original Message-----\n${outlook}`,
  `‐‐‐‐‐‐‐ Izvirno sporočilo ‐‐‐‐‐‐‐\nPošiljatelj: ${help}\nPoslano: 9. 3. 2026 16:12\nZadeva: Order`,
  `—— Algne kiri ——\nTeema: Order\nKuupäev: 09.03.2026 16:12\nSaatja: ${help}\nSaaja: ${mira}`,
  `Nuo: ${help}\nIšsiųsta: 2026 m. kovo 9 d. 16:12\nKam: Mira Holt\nTema: Order`,
  `Dari: Help Desk [mailto:help@example.com]\nDikirim: Senin, 09 Maret 2026 16.12\nKepada: Mira\nSubjek: RE: Order`,
  `จาก: ${help}\nส่ง: 9 มีนาคม 2569 16:12\nถึง: ${mira}\nชื่อเรื่อง: Order`,
  `Subject: Order\nTo: mira@example.org\nFrom: help@example.com\nDate: Mon, 9 Mar 2026 16:12:00 +0000`,
  `*From:* Help Desk <\nhelp@example.com>\n*Sent:* 09 March 2026 16:12\n*To:* ${mira}; Bo\nLund <bo@example.org>\n*Subject:* Order`,
  `From: Help Desk\nSent: 09 March 2026 16:12\nTo: Mira Holt\nSubject: Order`,
  `差出人: ${help}\n送信日時: 2026年3月9日 16:12\n宛先: ${mira}\n件名: Order`,
];

export const quote = (text) => text.replace(/^/gm, "> ");
