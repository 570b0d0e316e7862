// History is recognised by its shape. These words settle what that leaves open, and only short lines are matched.

/** Each list has its words apart by `|`, on as many lines as it takes. */
export const anyOf = (list: string): string => `(?:${list.trim().replace(/\n\s*/g, "|")})`;
const pattern = (source: string): RegExp => new RegExp(source, "i");

/** The verb in "On Monday, Ada wrote:". Not inside a word, except in the scripts that have no spaces. */
export const WROTE = pattern(
  `(?!(?<=[a-z])[a-z])${anyOf(`
    wrote|writes|schrieb|geschrieben|schreef|geschreven|skrev|kirjoitti|a écrit|ha scritto|escribió|escreveu|a scris
    napsala?|napísala?|napisała?|pisze|napisana przez|írta|yazdı|đã viết|написала?|написав|пишет?|писала?|έγραψε
    كتبت?|כתבה?|מאת|写道|寫道|書きました|のメール|のメッセージ|작성`)}(?![a-z])`,
);

/** The word before the date of an attribution. */
export const ON = anyOf(
  "On|Am|Le|El|Il(?: giorno)?|Em|No dia|Op|Den|På|Dne|Dňa|Dnia|W dniu|Pe|În|Vào|Pada|Στις|في|בתאריך|在",
);

/** The labels of a header block. A date shows itself, and so does nearly any line with an address. */
export const LABELS = {
  from: anyOf(`
    from|von|van|fra|från|de|de la|da|od|expéditeur|nadawca|lähettäjä|feladó|kimden|gönderen|từ|από|от|от кого|від
    від кого|من|מאת|发件人|寄件者|寄件人|差出人|送信者|보낸 ?사람`),
  to: anyOf(`
    to|an|aan|till?|à|a|pour|para|do|komu|pre|adresat|către|vastaanottaja|címzett|kime|đến|tới|προς|кому|إلى|אל
    收件人|收件者|宛先|받는 ?사람`),
  subject: anyOf(`
    subject|betreff|onderwerp|emne|ämne|objet|sujet|oggetto|asunto|assunto|subiect|temat|předmět|predmet|aihe|tárgy
    konu|chủ đề|θέμα|тема|الموضوع|נושא|主题|主旨|件名|제목`),
  other: anyOf("b?cc|reply-to|sender|antwort an|répondre à|responder a|dw|[ck][oó]pi[aeo]?|копия|копія|抄送|참조"),
};

/** "Original Message" with no headers below it to speak for it. */
export const ORIGINAL_MESSAGE = pattern(
  `^${anyOf(`
    (?:original|reply|ursprüngliche|oorspronkelijk|origineel)[ -]?(?:message|e?-?mail|nachricht|bericht)
    (?:messag|mensa|mesaj|e?-?mail)[a-z]* (?:originale?|d['’]origine)|исходное сообщение|原始[邮郵]件`)}$`,
);

/** The stem of "forwarded", in the line that a mail program writes above a forward. */
export const FORWARDED = pattern(
  anyOf(`
    forwarded|weitergeleitet|doorgestuurd|videresend|vidarebefordra|transféré|réexpédié|transmis|inoltrato|reenviado
    encaminhad|redirecționat|p[řr]epos[íl]|przekaz|przesłana dalej|prosl[ij]*eđ|välitetty|edelleenlähetetty|továbbított
    [iİ]letilen|yönlendirilen|chuyển tiếp|diteruskan|προωθ|перес[ыи]?ла|перенаправл|توجيه|הועברה|转发|轉寄|転送|전달`),
);

/** How a footer such as "Sent from my iPhone" says "sent". */
export const SENT_FROM = pattern(
  `^${anyOf(`
    sent (?:from|with|via|using)|von meinem(?=.* gesendet)|gesendet (?:von|mit)|diese nachricht wurde von meinem
    (?:verstuurd|verzonden) (?:vanaf|vanuit|met)|sendt fra|skickat från|lähetetty|envoyé (?:de|depuis|à partir de|avec)
    inviato da|enviado d[eo]|trimis de pe|odesláno z|wysłan[eo] z|(?:được|đã) gửi từ|στάλθηκε από|отправлено (?:с|из)
    надіслано з|أُ?رسلت? من|مرسل من|נשלח מ|发自我的|从我的|從我的|(?=.*(?: küldve| gönderildi|から送信|에서 보냄)$)
    (?:get|hent|hämta|obtenir|télécharge[rz]|ottieni|scarica|obtener|obter o|获取)(?= outlook| bluemail)
    outlook (?:für|voor)(?=.* (?:herunterladen|downloaden)$)`)}`,
);

/** Without one of these, "Sent with DHL" would be a footer too. */
export const DEVICE =
  /ipad|android|blackberry|samsung|galaxy|huawei|xiaomi|xperia|pixel|windows|outlook|yahoo|gmail|\baol\b|proton|bluemail|typeapp|superhuman|phone|tablet|\bmobil|m[óo]vil|celular|telefon|handy|почты|手机/i;

const ANSWERS = anyOf(`
  answer|comment|respon[sd]|repl(?:y|ies|ied)|remark|notes|feedback|antwo|kommentar|anmerkung|opmerking|reactie|svar
  vastau|répon|respuesta|respost|rispost|coment|odpow|odpově|válasz|yanıt|cevap|ответ|коммент|відповід|απαντ|回答|回复|答复|답변`);
const BELOW = anyOf(`
  below|beneath|underneath|in the text|in your (?:text|e?-?mail|message)|(?:next to|after|under|against) (?:each|your)
  unten|im text|hieronder|onderstaand|in de tekst|nedenfor|nedan|\\balla\\b|ci-dessous|plus bas|dans le (?:texte|corps)
  dans (?:votre|ton) m|abajo|continuación|abaixo|sotto|di seguito|nel testo|poniżej|níže|alább|lent|aşağı|ниже|в тексте
  нижче|παρακάτω|以下|下記|下方|下面|如下|아래`);
const IN_COLOUR = anyOf(`
  \\bin (?:red|blue|green|purple|orange|yellow|colou?r|bold|italics|caps|capitals|rot|blau|grün|rood|blauw|rosso|blu)\\b
  \\ben (?:rouge|bleu|vert|gras|rojo|azul|negrita)\\b|\\bem (?:vermelho|azul|negrito)|\\b(?:med|i) (?:rødt?|rött|blått?)
  punaisella|na czerwono|červeně|pirossal|kırmızı|красным|червоним|赤字|青字|红色|红字|蓝色|빨간`);

const MY_ANSWERS = anyOf(`
  \\bmy (?:answers|comments|responses|replies|remarks)|meine (?:antworten|kommentare|anmerkungen)|mijn antwoorden|min[ea] svar\\b
  mes (?:réponses|commentaires|remarques)|mis respuestas|mie risposte|minhas respostas|moje odpowiedzi|мои ответы`);
const MARKED = anyOf(
  "marked|highlighted|markiert|ergänzt|eingefügt|gemarkeerd|surlign|marcad|resaltad|evidenziat|выделен",
);

/** "My answers are below", "See inline" or "in red": the person says that they wrote inside the history. */
export const ANSWERS_INSIDE = pattern(
  anyOf(`
    ${ANSWERS}[^.!?]{0,60}${BELOW}|${BELOW}[^.!?]{0,40}${ANSWERS}|${IN_COLOUR}|\\bin-?line\\b|\\bin line(?! with)\\b
    ${MY_ANSWERS}|${ANSWERS}[^.!?]{0,40}${MARKED}|\\bas (?:per )?below|(?:filled|completed|amended|ausgefüllt)[^.!?]{0,40}${BELOW}
    interspersed|entre líneas|インライン|(?:see|siehe|zie|se|voir|ver|vedi|veja|katso|patrz|viz|см\\.?) ${BELOW}|\\bs\\. ?u\\.`),
);

/** A line that only greets: "Hello Ada", or a few words and a comma. */
export const GREETING = pattern(
  `^(?:${anyOf(`
    hi|hello|hey|dear|good (?:morning|afternoon|evening)|hallo|guten tag|hoi|hej|hei|moi|bonjour|salut|hola|olá|ciao
    buongiorno|cześć|dzień dobry|ahoj|merhaba|привет|здравствуйте|добрый день|你好|您好|こんにちは|안녕하세요`)}(?: [^ ,]+){0,2}[.!]?|(?!thank)(?:[^ ]+ ){0,3}[^ ]+[,，])$`,
);

const LEGAL_NOTICE = pattern(
  anyOf(`
    ^(?:an? |legal |e-?mail )?disclaimer\\b|intended (?:solely|only for)|confidential.{0,80}(?:privileged|intended)
    (?:you are not|other than|use of|(?:only|solely) for) (?:the|an|its) intended recipient
    received this (?:e-?mail|message) in error|before (?:you )?print(?:ing)? this|^registered (?:in|office)
    vertrauliche.{0,60}informationen|confiden[tc]i[ae]l.{0,120}destinata`),
);

/** What a server adds never says "I", and never asks. */
export const isImpersonal = (text: string): boolean =>
  !/\b(?:I|my|me|ich|je|ik)\b|\?(?!\w)/i.test(text.replace(/\bi\.e\./g, ""));

/** Whether a paragraph is what an employer adds to every message. Enough for one in or below a signature. */
export const isLegalNotice = (paragraph: string): boolean => LEGAL_NOTICE.test(paragraph) && isImpersonal(paragraph);

const THIS_MESSAGE = anyOf(String.raw`
  \b(?:this|diese|ce|cet|est[ae]|quest[ao]|dit|deze|(?:le|el|il) pr[eé]sente?) (?:\S+ )?(?:e-?mail|mail|messag|mensa|communica|transmission|nachricht|courri|corre|bericht)`);
const SECRET = "confiden[tc]i[ae]l|privileged|vertraulich|vertrouwelijk|riservat";
const ADDRESSEE = anyOf(`
  addressee|(?:intended|named) recipient|(?:solely|only|exclusively) for the (?:use|person|individual)|in error|by mistake
  adressat|empfänger|irrtümlich|destinat[aá][ir]|par erreur|por error|geadresseerde`);

/** A legal notice that nothing else sets apart. Each sentence has a `part`, and the whole has more than that. */
export const NOTICE = {
  heading: pattern(
    "^\\W*(?:(?:legal|e-?mail|confidentiality|important) )?(?:disclaimer|notice|haftungsausschluss)\\W*$",
  ),
  part: pattern(
    anyOf(`
      ${SECRET}|${ADDRESSEE}|the sender|absender|expéditeur|remitente|prohibited|unauthori[sz]ed|unlawful|liability|gestattet|interdit
      prohibid|virus|(?:views|opinions) (?:or \\w+ )?(?:expressed|presented)|registered (?:in|office)|before (?:you )?print`),
  ),
  itself: pattern(`${THIS_MESSAGE}|^\\W*(?:the information|confidentiality)`),
  secret: pattern(SECRET),
  addressee: pattern(ADDRESSEE),
  stranger: pattern(
    `\\bif you (?:are not the|(?:have )?received? this).{0,40}${ADDRESSEE}.{0,160}(?:delete|destroy|notify)`,
  ),
};

const OUTSIDE = "extern|ext[eé]rieur|estern|outside|außerhalb|buiten|fuera de|fora d";
const STOCK = String.raw`aka\.ms/LearnAboutSenderIdentification|pfptBanner|^this message is from an external sender|^[^\w\s]+ ?(?:external|ext)(?: e-?mail| sender)? ?[^\w\s]+$`;
const ALERT = String.raw`^\W*(?:caution|warning|attention|notice|achtung|vorsicht|warnung|let op|precaución|atención|atenção|attenzione|external(?: e-?mail| sender)?) ?[:!\]–-]`;
const ADVICE = anyOf(`
  (?:do not|don['’]t|never|before) (?:click|open)|(?:use|exercise) caution|klicken sie (?:nicht|nur|keine)|öffnen sie (?:keine|nur)
  ne cliquez|n['’]ouvrez|no haga clic|no abra|não clique|non (?:cliccare|aprire)|klik niet`);
const ORIGIN = `${THIS_MESSAGE}.{0,40}(?:${OUTSIDE})|^\\W*(?:\\w+ ?[:!] )?external (?:e-?mail|sender)\\b`;

/** A gateway's warning about outside senders. Each sentence has a `part`, and the whole has more than that. */
export const BANNER = {
  part: pattern(
    `${STOCK}|${ORIGIN}|${ADVICE}|^\\W*\\S+ .{0,40}(?:often|häufig|oft|souvent|suele|vaak|spesso|costuma)\\b.*@`,
  ),
  hint: pattern(`${STOCK}|${OUTSIDE}|${ALERT}|${ADVICE}|phish`),
  stock: pattern(STOCK),
  origin: pattern(ORIGIN),
  alert: pattern(ALERT),
  advice: pattern(ADVICE),
};

/** These tell a line of a signature from a short remark that was typed into it. */
export const SIGNATURE_WORDS = {
  remark: new RegExp(
    anyOf(String.raw`
      (?<!\S)(?:never|not|still|is|was|are|has|please|missing|broken|damaged|[Ww]rong|nicht|noch|fehlt|niet|pas|jamais|nunca|ikke|inte|nie|не)(?!\S)
      n['’]t |^\p{Lu}\p{Ll}+ \p{Ll}{3,}ed$|[ぁ-ん]{5}|[没沒请請]|(?:니다|어요|세요)$`),
    "u",
  ),
  itself: /^my name is|signature|fingerprint/i,
  joining: /^(?:of|and|for|at|the|in|to|de[sl]?|d[aiou]|l[ae]|et|en|und|für|der|v[ao]n|och|og|по)$/,
  jobOrPlace: pattern(
    anyOf(String.raw`
      manager|engineer|direct[oe]|head of|officer|developer|designer|assistant|consultant|analyst|specialist|founder|presiden
      professor|student|department|sales|marketing|responsable|chef|chargé|gerente|jefe|менеджер|директор|отдел|руковод
      \b(?:lead|floor|street|road|rue|avenue|calle|regards|wishes)\b|grü(?:ß|ss)e|groet|hilsen|уважением`),
  ),
};
