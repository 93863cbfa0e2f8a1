using System.Text;
using Mfql.Cli;

Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
var (host, command) = Host.Of(args);
using var profile = StartupProfile.Start(command, isHosted: host is not null);
return Interruption.Guard(host, terminal => Tool.Run(command, terminal));
