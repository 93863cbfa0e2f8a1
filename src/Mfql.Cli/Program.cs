using System.Text;
using Mfql.Cli;

Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
var (host, command) = Host.Of(args);
return Interruption.Guard(host, terminal => Tool.Run(command, terminal));
