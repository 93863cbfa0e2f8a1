using System.Reflection;
using System.Runtime.CompilerServices;

namespace Mfql.Tests.Surface;

/// <summary>Lists what callers can rely on in a library, a fact a line. It reads F# too, which PublicApiGenerator cannot.</summary>
internal static class Signatures
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;

    /// <summary>What the compilers add to every record, union and delegate.</summary>
    private static readonly string[] Generated =
        ["Equals", "GetHashCode", "ToString", "CompareTo", "op_Equality", "op_Inequality", "<Clone>$", "BeginInvoke", "EndInvoke", "value__"];

    public static IEnumerable<string> Of(string library) => Assembly.Load(library).GetExportedTypes().SelectMany(type =>
        type.GetMembers(Declared).Where(member => !Generated.Contains(member.Name)).SelectMany(Describe)
            .Concat(type.GetInterfaces().Where(contract => !type.IsEnum).Select(contract => $"is {Name(contract)}"))
            .Append($"is {(type.IsInterface ? "an interface" : Name(type.BaseType!))}")
            .Select(fact => $"{Name(type)}: {fact}"));

    private static IEnumerable<string> Describe(MemberInfo member) => member switch
    {
        PropertyInfo property when property.CustomAttributes.Any(attribute => attribute.AttributeType.Name == "RequiredMemberAttribute") => [$"requires {property.Name}"],
        FieldInfo { IsLiteral: true } field => [FormattableString.Invariant($"{field.Name} = {field.GetRawConstantValue()}")],
        FieldInfo field => [$"{field.Name} -> {Name(field.FieldType)}"],
        MethodInfo method => [$"{(method.IsStatic ? "static " : "")}{method.Name}({Parameters(method)}) -> {Name(method.ReturnType)}"],
        ConstructorInfo constructor => [$"new({Parameters(constructor)})"],
        _ => [],
    };

    private static string Parameters(MethodBase method) =>
        string.Join(", ", method.GetParameters().Select(parameter => $"{Name(parameter.ParameterType)} {parameter.Name}{(parameter.IsOptional ? "?" : "")}"));

    private static string Name(Type type) =>
        type.IsGenericParameter ? type.Name
        : type.IsArray ? $"{Name(type.GetElementType()!)}[]"
        : (type.DeclaringType is { } outer ? $"{Name(outer)}." : type.Namespace == "Mfql.Core" ? "Mfql.Core." : "") + type.Name.Split('`')[0]
            + (type.IsGenericType ? $"<{string.Join(", ", type.GetGenericArguments().Select(Name))}>" : "");
}
