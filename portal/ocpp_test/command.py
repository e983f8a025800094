from certification.console import EXIT_NOT_PASS, EXIT_PASS, UnusableInput, print_json
from portal.launcher.services import stop_on_signals
from portal.ocpp_test.installation import temporary_installation
from portal.ocpp_test.junit import junit_xml
from portal.ocpp_test.options import parse
from portal.ocpp_test.results import print_cases, print_changes, print_table


def main(argv: list[str]) -> int:
    options = parse(argv)
    if options.list_only:
        print_cases(options)
        return EXIT_PASS
    stop_on_signals()
    with temporary_installation(options) as installation:
        from portal.ocpp_test.session import run_first_charger  # Its models need Django to be set up.

        results = run_first_charger(options, installation)
    if options.json:
        print_json(results.as_json())
    else:
        print_table(results)
        if results.baseline:
            print_changes(results, results.baseline)
    if options.junit:
        results.save(options.junit, [junit_xml(results)])
    if results.unsaved:
        raise UnusableInput("; ".join(results.unsaved))
    return EXIT_PASS if results.is_green else EXIT_NOT_PASS
