using System.Text;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>A table gives the same numbers however it was saved, or else an error that names the row and the cause.</summary>
public class CsvTableTests
{
    [Theory]
    [InlineData("hour,demand\n0,1.5\n1,-2\n2,1200.25\n")]
    [InlineData("hour;demand\r\n0;1,5\r\n1;-2\r\n2;1200,25")]
    [InlineData("hour\tdemand\r0\t1,5\r1\t−2\r2\t1.200,25\r")]
    [InlineData("hour|demand\n0|1.5\n1|-2\n2|1'200.25\n\u001A")]
    [InlineData("# hour demand\n0   1.5e0\n1  -2\n2   1.20025E+03\n")]
    [InlineData("sep=;\nhour;demand\n0;1.5\n1;-2\n2;1200.25\n")]
    [InlineData("Demand\nin kW, by hour\n\n Hour , DEMAND ,\n,,\n0 , 1.5,\n\n1,\u00A0-2\n2, \"1,200.25\"\n\n,,\n")]
    [InlineData("Demand;\nhour;demand\n0;1,5\n1;-2\n2;1 200,25\n")]
    [InlineData("note,demand\n\"a, \"\"b\"\"\nc\",\"1,5\"\n5\" disk; old,-2\n,\"1200,25\"\n")]
    [InlineData("demand\n\n1,5\n-2\n1200,25\n\n")]
    [InlineData("demand\r\r\n1.5\r\r\n-2\r\r\n1200.25\r\r\n")]
    [InlineData("Demand,demand\n0,1.5\n0,-2\n0,1200.25\n")]
    public void A_column_is_read_however_it_was_saved(string text) => Assert.Equal([1.5, -2, 1200.25], Read(text, "demand").Numbers.ToArray());

    [Theory]
    [InlineData("1,0.5,3\n4,5,6\n")]
    [InlineData("1;0,5;3;\n\n4;5;6;\n")]
    [InlineData("1, 0.5, 3\n4, 5, 6\n")]
    [InlineData("# 2 rows\n 1.0e+00 5.0e-01  3\n 4 5 6\n")]
    [InlineData("Contacts; by age\n0-17\t18-64\t65+\n1\t0,5\t3\n4\t5\t6\n")]
    [InlineData("from,a,b,c\nyoung,1,0.5,3\nold,4,5,6\n")]
    [InlineData(",a,b,c\n0,1,0.5,3\n1,4,5,6\n")]
    public void A_matrix_is_read_however_it_was_saved(string text)
    {
        var table = Read(text, null);
        Assert.Equal([2, 3], table.Shape.ToArray());
        Assert.Equal([1, 0.5, 3, 4, 5, 6], table.Numbers.ToArray());
    }

    [Theory]
    [InlineData(65001, true, "Größe")]
    [InlineData(1200, true, "Größe")]
    [InlineData(1201, false, "Größe")]
    [InlineData(12000, true, "Größe")]
    [InlineData(1252, false, "Größe")]
    [InlineData(10000, false, "Größe")]
    [InlineData(1251, false, "Спрос")]
    [InlineData(932, false, "需要")]
    public void A_heading_is_found_in_any_encoding(int codePage, bool isMarked, string heading)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        byte[] bytes = [.. isMarked ? encoding.GetPreamble() : [], .. encoding.GetBytes($"{heading},t\n2.5,0\n")];
        Assert.Equal([2.5], CsvTable.Read("d.csv", bytes, heading.ToLowerInvariant()).Numbers.ToArray());
    }

    [Theory]
    [InlineData("t,v\n0,1.234\n", null, 1.234)]
    [InlineData("t;v\n0;1,234\n", null, 1.234)]
    [InlineData("t;v\n0;1.234\n1;0.5\n", null, 1.234)]
    [InlineData("t\tv\n0\t1,234\n1\t0,5\n", null, 1.234)]
    [InlineData("t;v\n0;1.234\n1;2.000,5\n", null, 1234)]
    [InlineData("t;v\n0;1.234\n", '.', 1.234)]
    [InlineData("t;v\n0;1.234\n", ',', 1234)]
    public void A_mark_before_three_digits_is_settled_by_the_rest_of_the_table(string text, char? mark, double first) =>
        Assert.Equal(first, Read(text, "v", mark).Numbers[0]);

    [Theory]
    [InlineData("t,v\n0,1\n\n1,\n2,3\n", "v", "row 4, column 2: the cell is empty")]
    [InlineData("t,v\n0,1\n1\n", "v", "row 3, column 2: the cell is empty")]
    [InlineData("t,v\n0,n/a\n", "v", "row 2, column 2: 'n/a' is not a finite number")]
    [InlineData("t,v\n0,NaN\n", "v", "'NaN' is not a finite number")]
    [InlineData("t,v\n0,1e999\n", "v", "'1e999' is not a finite number")]
    [InlineData("t;v\n0;01.02.2024\n", "v", "'01.02.2024' is not a finite number")]
    [InlineData("t,v\n0,5%\n", "v", "is a percentage")]
    [InlineData("t,v\n0,1\nt,v\n1,2\n", "v", "row 3, column 2: 'v' is not")]
    [InlineData("t,v\n0,1,5\n", "v", "row 2: this row has 3 cells, but the header has 2. If its commas are decimal commas")]
    [InlineData("t u v\n0 1\n", "u", "row 2: this row has 2 cells")]
    [InlineData("t;v\n0;1.234\n", "v", "row 2, column 2: '1.234' is ambiguous")]
    [InlineData("t;v\n0;0,5\n1;1.234\n", "v", "row 3, column 2: '1.234' is ambiguous")]
    [InlineData("t,v\n0,\"1,234\"\n", "v", "'1,234' is ambiguous")]
    [InlineData("t;v\n0;1,5\n1;2.5\n", "v", "row 3, column 2: '2.5' has another decimal mark than '1,5' in row 2")]
    [InlineData("v\n1\n2\n\n3\n", "v", "row 4: an empty row in a single column")]
    [InlineData("v\n1\n\n2\n3\n", "v", "row 3: an empty row in a single column")]
    [InlineData("v,note\n1,\"open\n2,x\n", "v", "row 2: a quote is never closed")]
    [InlineData("v,v\n1,2\n", "v", "row 1: columns 1 and 2 are both headed")]
    [InlineData("t,v\n", "v", "row 1: there are no numbers")]
    [InlineData("hour;demand\n0;1\n", "demnd", "has no column 'demnd'. Did you mean 'demand'?")]
    [InlineData("0,1\n", "v", "needs a row of headings")]
    [InlineData("1,2\n3\n", null, "row 2, column 2: the cell is empty")]
    [InlineData("1,2\n3,4,5\n", null, "row 2: this row has 3 cells, but row 1 has 2")]
    [InlineData("NA,NA\n3,4\n", null, "row 1, column 1: 'NA'")]
    [InlineData("x,2\n3,4\n", null, "row 1: the first cell is text")]
    [InlineData(",0,1\n0,5,6\n1,7,8\n", null, "row 1: the first cell is empty")]
    [InlineData("0,1,2\n5,6,7\n5,6,7\n5,6,7\n", null, "row 1: this row may number the columns")]
    [InlineData("a,b\n", null, "has no numbers")]
    [InlineData("PK\u0003\u0004", null, "is a workbook")]
    public void What_is_missing_or_ambiguous_is_refused(string text, string? column, string cause)
    {
        var message = Assert.Throws<ArgumentException>(() => Read(text, column)).Message;
        Assert.StartsWith("d.csv", message);
        Assert.Contains(cause, message);
    }

    private static ModelTable Read(string text, string? column, char? mark = null) => CsvTable.Read("d.csv", Encoding.UTF8.GetBytes(text), column, mark);
}
