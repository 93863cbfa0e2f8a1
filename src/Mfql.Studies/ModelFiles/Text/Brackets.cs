namespace Mfql.Studies;

/// <summary>Matches brackets ahead of a parser, to point at the one at fault and to keep the parser's stack shallow.</summary>
/// <param name="placeOf">The place of an offset.</param>
/// <param name="openers">The opening brackets.</param>
/// <param name="closers">The closing brackets, in the same order.</param>
internal sealed class Brackets(Func<int, SourcePlace> placeOf, string openers, string closers)
{
    private readonly Stack<(char Bracket, int Offset)> open = new();

    public char? Innermost => open.TryPeek(out var last) ? last.Bracket : null;

    public void Meet(char character, int offset)
    {
        if (openers.Contains(character))
        {
            open.Push((character, offset));
            if (open.Count > FileLimits.Nesting)
            {
                throw placeOf(offset).Error($"Brackets are nested deeper than the limit of {FileLimits.Nesting}.");
            }
        }
        else if (closers.IndexOf(character) is >= 0 and var kind)
        {
            if (!open.TryPop(out var last))
            {
                throw placeOf(offset).Error($"The bracket '{character}' closes nothing.");
            }

            if (last.Bracket != openers[kind])
            {
                throw placeOf(offset).Error($"The bracket '{character}' does not match the '{last.Bracket}' at {placeOf(last.Offset)}.");
            }
        }
    }

    public void RequireClosed()
    {
        if (open.TryPeek(out var last))
        {
            throw placeOf(last.Offset).Error($"The bracket '{last.Bracket}' is never closed.");
        }
    }
}
