from gridfront.studies.typesetting import Table, latex, markdown

TABLE = Table("50% of a_b", ["Method", "HV"], [["[x]|<b>\n\\input{y}&", "0.5"]])


def test_markdown_escapes_users_text():
    assert markdown([TABLE], ["*mind*"]).splitlines() == [
        r"Table: 50% of a\_b",
        "",
        "| Method | HV |",
        "| :-- | --: |",
        r"| \[x\]\|&lt;b&gt; \\input{y}&amp; | 0.5 |",
        "",
        r"Note: \*mind\*",
    ]


def test_latex_escapes_users_text():
    lines = latex([TABLE], ["one\n\\two"]).splitlines()
    assert r"\caption{50\% of a\_b}" in lines
    assert r"{[}x{]}\textbar{}\textless{}b\textgreater{} \textbackslash{}input\{y\}\& & 0.5 \\" in lines
    assert r"% Note: one \textbackslash{}two" in lines
