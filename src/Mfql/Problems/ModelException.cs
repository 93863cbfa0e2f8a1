namespace Mfql;

/// <summary>A model or simulator is at fault. The message names the place and the cause.</summary>
/// <param name="message">The place and the cause.</param>
/// <param name="innerException">The error that revealed the fault, if any.</param>
public class ModelException(string message, Exception? innerException = null) : Exception(message, innerException);
