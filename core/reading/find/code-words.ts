// A code is recognised by its shape and its place. These words settle what that leaves open. Most are stems.
import { anyOf } from "../reply/phrases.js";

const pattern = (list: string): RegExp => new RegExp(anyOf(list), "iu");

/** A word for a code. Many languages borrow it, and join it to the word before or give it an ending. */
export const CODE = pattern(String.raw`
  (?<!\b(?:uni|en|de|bar))code(?![a-z])|k[oó]o?d(?:\p{L}{0,2}|unuz|as|isi|usi)(?!\p{L})|c[oó]di(?:go|ce)?\b|\bcod(?:ul)?\b|\bmã
  (?:one.time|temporary|single.use) pass\w+|verification number|einmal\p{L}+|\b(?:pin|otp|tan|token|clave)\b|код\p{L}{0,2}|κωδικ\p{L}+|[验驗認认校][证證証验][码碼]
  动态[密口]?[码令]|コード|(?:認証|確認)番号|ワンタイムパスワード|인증\s?번호|코드|رمز|كود|کد|کوڈ|קוד|कोड|ओटीपी|কোড|รหัส`);

/** What only a one-time code is for. */
export const PROOF = pattern(String.raw`
  v[eé]rif|weryfik|authenti|autenti|one.time|single.use|\botp\b|\b2fa\b|two.(?:step|factor)|security|unlock
  (?:sign|log)(?:g?ing)?[ -]?(?:in|on|up)\b|anmeld|anzumeld|einmal|sicherheits|connexion|connecter|sesión|inlog|logga in|logowan|ověř
  doğrula|xác (?:minh|thực)|вход|войти|одноразов|[验驗認认][证證証]|登[录錄入]|ログイン|인증|로그인|تحقق|אימות|सत्यापन|ยืนยัน`);

export const CONFIRM = pattern(
  "confirm|conferm|bestätig|bevestig|bekr[äæe]ft|potwierd|подтвер|підтвер|activat|reset|continu",
);

export const ENTER = pattern(String.raw`
  \b(?:enter|type|use|input|key in|paste|gib|geben sie|usa|voer|vul|ange|entre[zr]|girin(?:iz)?|syötä|wpisz|wprowadź|nhập)(?!\p{L})
  \b(?:verwende|nutze|saisi|utili[sz]e|introdu[zc]|ingres[ae]|digit[ae](?!l)|insira|inseri|gebruik(?!er)|indtast|zadej|masukkan)\p{L}{0,4}
  введ[иі]\p{L}*|[输輸]入|入力|입력|أدخل|הזן|दर्ज|กรอก`);

/** A code lasts for minutes, and most languages have nearly the same word for them. */
const MINUTES = anyOf(`
  m[iíu]n[uúū]{0,2}[tdn]|mins?\\b|menit|minit|perc|dakika|dəqiqə|daqiqa|phút|nóiméad|мин|хвил|λεπτ|წუთ|րոպե|分|분|นาที|دقيق|دقائق|دقیق
  منٹ|דקות|मिनट|मिनिट|মিনিট|நிமிட`);
export const EXPIRY = new RegExp(String.raw`(?<![\d:.])\d\d? ?${MINUTES}|${MINUTES}\p{L}* \d\d?(?!\d)`, "iu");

/** Other things that have a number or a code. */
export const OTHER = pattern(String.raw`
  \b(?:(?<!in )order|invoice|ticket|case|customer|member(?:ship)?|ref|id|booking|tracking|parcel|flight|item|product|serial|build|issue
  zip|post(?:al)?|area|country|error|status|exit|source|qr|bar|sort|swift|bic|ifsc|tax|dress|room|total|amount|balance|price|call|dial|ring|tel|fax|ext|ending)(?:code)?\b
  \b(?:phone|mobile|helpline|hotline|whatsapp|sms)\b|of conduct|r[eé]f[eé]ren|reserv|réserv|rezerv|prenota|t[eé]l[eé](?:f|ph)on|fa[ck]tur|fattur|fatura
  bestel|beställ|auftrag|rechnung|kunden|buchung|sendung|vorgang|fehler|postleit|\bplz\b|commande|client|suivi|colis|dossier|erreur|pedido|seguimiento
  envío|rastre|encomenda|\bcep\b|ordin[ei]\b|\bord(?:er|re)n|factuur|klant|\bkund|ärende|tilau[sk]|lasku|asiaka|zamówie|przesył|pocztow|objednáv|rendelés
  comand[aă]|sipariş|müşteri|takip|kargo|posta|pesanan|đơn hàng|заказ|замовлен|сч[её]т|заявк|обращени|индекс|телефон|ошибк|отслеж|παραγγελ
  [订訂][单單]|[单單][号號]|[邮郵][编遞政便]|[电電][话話]|注文|予約|会員|伝票|問い?合わ?せ|エラー|주문|예약|운송장|우편|전화|طلب|فاتورة|הזמנ|ऑर्डर|คำสั่งซื้อ|ไปรษณีย์`);

export const NUMBER = pattern(
  String.raw`n[uú]m[bm]?[eéaău]r|\bn[or]\b|n°|nomor|číslo|szám|номер|番号|번호|编号|號碼|号码|رقم|מספר`,
);

/** "Your" in languages whose words for a code are known, so that it counts against a number if none is near. */
export const KNOWN_LANGUAGE = pattern(String.raw`\b(?:your?|the|ihre?|deine?|votre|uw|jouw|seu|sua|tuo)\b|ваш[аеи]? `);

/** A code in such a sentence is one to spend. */
export const OFFER = pattern(String.raw`
  \d ?%|% ?\d|[$€£] ?\d+ off|promo|discount|coupon|voucher|\bgift|referral|checkout|free shipping|gutschein|rabat|korting|descuento
  desconto|[ck]up[oó][nm]|sconto|réduction|indirim|промо|скидк|优惠|クーポン|割引|쿠폰|할인`);

export const CURRENCY = String.raw`(?:\p{Sc}|[円元원]|บาท|(?:đ|lei|лв|usd|eur|gbp|jpy|inr|idr|krw|vnd|huf|chf|rs|rp|kr|ft|zł|kč|tl|руб\p{L}*|грн|euros?|dollars?|yen)(?!\p{L}))`;

/** What joins the word to its code, in "your code is 1234" and in "1234 is your code". "On" and "to" are also English. */
export const IS = anyOf(
  "is|ist|lautet|est|este|es|è|é|är|er|je|(?<=koodi.*)on|(?<=kod .*)to|jest|adalah|là|это|είναι|هو|הוא",
);
