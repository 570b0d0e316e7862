/** A first postern.toml. No address or URL is made up: a placeholder could be deployed by mistake. */
export const template = (name: string, localUrl: string, url: string | undefined): string => `\
# Postern's configuration. It holds no secret, so commit it.

# Each environment gets its own Worker, postern-${name}-<environment>.
name = "${name}"

[env.development]
# Where \`postern dev\` delivers.
url = ${JSON.stringify(localUrl)}
# Real addresses for \`postern dev --tunnel\`.
# addresses = ["dev@in.example.com"]

[env.production]
# Where the app receives mail.
${url ? `url = ${JSON.stringify(url)}` : '# url = "https://app.example.com/inbound"'}

# A subdomain leaves your domain's own mail as it is. Each address also takes any +tag.
# addresses = ["support@in.example.com"]

# What happens when the app answers with an error, as a proxy does during an outage:
#   "bounce"  the sender is told that it failed for good (the default)
#   "defer"   the sender tries again later
#   "spool"   Postern keeps the message in R2, and tries again
on_failure = "defer"

# For the Workers Free plan, whose 10 ms of CPU is too little for large mail.
# offload = true

# Keeps each message for a week, with the record of what became of it.
# store = true

[env.production.policy]
# Refuses a message that has been through more servers than this, as one in a loop has.
max_hops = 100
# Tells a sender to try again later once it has sent this much in an hour. It turns the store on.
# max_per_sender_per_hour = 200
`;
