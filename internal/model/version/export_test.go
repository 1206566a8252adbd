package version

var WithoutFields = withoutFields
