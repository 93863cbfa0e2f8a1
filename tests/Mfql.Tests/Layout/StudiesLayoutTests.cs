using System.Reflection;
using System.Reflection.Emit;
using System.Text.RegularExpressions;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>The folders of Mfql.Studies depend on each other one way only, judged by the compiled code.</summary>
public sealed partial class StudiesLayoutTests
{
    private const BindingFlags Declared =
        BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

    /// <summary>The folders whose types each may use. Anyone may also use the public types of the model files.</summary>
    private static readonly Dictionary<string, string[]> MayUse = new()
    {
        ["ModelFiles"] = ["Gallery"],
        ["Gallery"] = ["ModelFiles"],
        ["Experiments"] = ["ModelFiles", "Gallery"],
        ["Storage"] = ["Experiments"],
        ["Sweeps"] = ["Experiments", "Storage"],
        ["Policies"] = ["ModelFiles", "Experiments", "Storage"],
        ["Reports"] = ["Experiments", "Storage", "Sweeps"],
        ["Study"] = ["Experiments", "Storage", "Reports"],
        ["Report.cs"] = ["Experiments", "Storage", "Sweeps", "Reports", "Study"],
    };

    private static readonly Dictionary<short, OperandType> Operands = typeof(OpCodes).GetFields()
        .Select(field => (OpCode)field.GetValue(null)!)
        .ToDictionary(code => code.Value, code => code.OperandType);

    [Fact]
    public void Each_folder_uses_only_those_below_it()
    {
        var root = Repository.PathOf("src/Mfql.Studies");
        var folders = Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
            .SelectMany(file => Declaration().Matches(File.ReadAllText(file)), (file, found) =>
                (Type: found.Groups[1].Value, Folder: Path.GetRelativePath(root, file).Split(Path.DirectorySeparatorChar)[0]))
            .Distinct()
            .ToDictionary();
        var uses = typeof(Report).Assembly.GetTypes()
            .SelectMany(type => UsedBy(type).SelectMany(Parts), (user, used) => (User: Outermost(user), Used: Outermost(used)))
            .Distinct()
            .Select(use => (use.User, From: FolderOf(use.User), use.Used, To: FolderOf(use.Used)))
            .Where(use => use.From is not null && use.To is not null && use.From != use.To)
            .ToList();

        Assert.Contains(uses, use => use.User == typeof(SweepFolder) && use.Used == typeof(ResultFolder));
        Assert.Empty(uses
            .Where(use => !MayUse[use.From!].Contains(use.To) && !(use.To == "ModelFiles" && use.Used.IsPublic))
            .Select(use => $"{use.From}/{use.User.Name} uses {use.To}/{use.Used.Name}"));

        string? FolderOf(Type type) => type.Assembly == typeof(Report).Assembly ? folders.GetValueOrDefault(type.Name.Split('`')[0]) : null;
    }

    private static Type Outermost(Type type) => type.DeclaringType is { } outer ? Outermost(outer) : type;

    private static IEnumerable<Type> Parts(Type type) =>
        type.GetElementType() is { } element ? Parts(element) : type.GenericTypeArguments.SelectMany(Parts).Append(type);

    private static IEnumerable<Type> UsedBy(Type type)
    {
        var methods = type.GetMembers(Declared).OfType<MethodBase>().ToList();
        return methods.SelectMany(Mentions).Select(member => member as Type ?? member.DeclaringType)
            .Concat(methods.SelectMany(method => method.GetParameters()).Select(parameter => parameter.ParameterType))
            .Concat(methods.OfType<MethodInfo>().Select(method => method.ReturnType))
            .Concat(type.GetFields(Declared).Select(field => field.FieldType))
            .OfType<Type>();
    }

    /// <summary>The types, fields and methods that a method's instructions name.</summary>
    private static IEnumerable<MemberInfo> Mentions(MethodBase method)
    {
        const byte TwoByteCode = 0xFE;
        var code = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        for (var at = 0; at < code.Length;)
        {
            var operand = Operands[code[at++] == TwoByteCode ? (short)(TwoByteCode << 8 | code[at++]) : code[at - 1]];
            if (operand is OperandType.InlineField or OperandType.InlineMethod or OperandType.InlineType or OperandType.InlineTok)
            {
                yield return method.Module.ResolveMember(
                    BitConverter.ToInt32(code, at),
                    method.DeclaringType!.GetGenericArguments(),
                    method.IsGenericMethod ? method.GetGenericArguments() : null)!;
            }

            at += operand switch
            {
                OperandType.InlineNone => 0,
                OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
                OperandType.InlineVar => 2,
                OperandType.InlineI8 or OperandType.InlineR => 8,
                OperandType.InlineSwitch => 4 + 4 * BitConverter.ToInt32(code, at),
                _ => 4,
            };
        }
    }

    [GeneratedRegex(@"^(?:public|internal) [a-z ]*(?:class|record|struct|enum|interface) ([A-Z]\w*)", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
