# Signs or seals messages with Mail::DKIM. Reads a JSON list of jobs, and writes a list of messages in base64.
use strict;
use warnings;
use Crypt::OpenSSL::RSA;
use JSON::PP;
use Mail::DKIM::ARC::Signer;
use Mail::DKIM::PrivateKey;
use Mail::DKIM::Signer;
use Mail::DKIM::TextWrap;
use MIME::Base64;

sub signed {
    my ($job) = @_;
    my $message = decode_base64($job->{message});
    my $key = Mail::DKIM::PrivateKey->load(Cork => Crypt::OpenSSL::RSA->new_private_key($job->{key}));
    my @common = (Algorithm => $job->{algorithm}, Selector => $job->{selector}, Key => $key);
    my $signer = $job->{sealer}
      ? Mail::DKIM::ARC::Signer->new(@common, Domain => $job->{sealer}, SrvId => "mx.cloudflare.net", Chain => "ar")
      : Mail::DKIM::Signer->new(@common, Domain => "example.com", Method => $job->{forms});
    $signer->PRINT($message);
    $signer->CLOSE;
    return join("\r\n", $job->{sealer} ? $signer->as_strings : $signer->signature->as_string) . "\r\n" . $message;
}

my $jobs = decode_json(do { local $/; <STDIN> });
print encode_json([map { encode_base64(signed($_), "") } @$jobs]);
