using System.Text;
using Mfql.Cli;

Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
return Interruption.Guard(terminal => Tool.Run(args, terminal));
