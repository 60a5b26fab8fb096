"""A plain Django REST Framework API that knows nothing of Grantway. Its rows are in memory."""

from wsgiref.simple_server import make_server

import django
from django.conf import settings

settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    INSTALLED_APPS=["rest_framework", "django_filters"],
    MIDDLEWARE=["django.middleware.common.CommonMiddleware"],
    REST_FRAMEWORK={"DEFAULT_AUTHENTICATION_CLASSES": [], "UNAUTHENTICATED_USER": None},
    ROOT_URLCONF=__name__,
    SECRET_KEY="only for tests",
)
django.setup()

# These read the settings as they are imported.
# ruff: noqa: E402
from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import filters, pagination, routers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response


class Reading(models.Model):
    owner = models.CharField(max_length=100)
    note = models.CharField(max_length=100)

    class Meta:
        app_label = "readings"
        ordering = ("id",)


class ReadingSerializer(serializers.ModelSerializer):
    class Meta:
        model = Reading
        fields = ("id", "owner", "note")


class Pagination(pagination.PageNumberPagination):
    page_size = 10
    page_size_query_param = "page_size"


class ReadingViewSet(viewsets.ModelViewSet):
    queryset = Reading.objects.all()
    serializer_class = ReadingSerializer
    pagination_class = Pagination
    filter_backends = (DjangoFilterBackend, filters.SearchFilter, filters.OrderingFilter)
    filterset_fields = {"owner": ["in"], "note": ["exact", "contains"]}  # noqa: RUF012
    search_fields = ("owner", "note")

    @action(detail=True, methods=["post"])
    def archive(self, request, **_):
        reading = self.get_object()
        reading.note = "archived"
        reading.save()
        return Response(self.get_serializer(reading).data)


class Meter(models.Model):
    owner = models.CharField(max_length=100)
    label = models.CharField(max_length=100)

    class Meta:
        app_label = "readings"


class Usage(models.Model):
    owner = models.CharField(max_length=100)
    meter = models.ForeignKey(Meter, on_delete=models.CASCADE)
    at = models.DateTimeField()

    class Meta:
        app_label = "readings"
        ordering = ("id",)


class MeterSerializer(serializers.ModelSerializer):
    class Meta:
        model = Meter
        fields = ("id", "owner", "label")


class UsageSerializer(serializers.ModelSerializer):
    class Meta:
        model = Usage
        fields = ("id", "owner", "meter", "at")


class MeterViewSet(viewsets.ModelViewSet):
    queryset = Meter.objects.all()
    serializer_class = MeterSerializer
    filter_backends = (DjangoFilterBackend,)
    filterset_fields = ("owner",)


class UsageViewSet(viewsets.ModelViewSet):
    queryset = Usage.objects.all()
    serializer_class = UsageSerializer
    pagination_class = Pagination
    filter_backends = (DjangoFilterBackend,)
    filterset_fields = {"owner": ["in"]}  # noqa: RUF012


router = routers.DefaultRouter()
router.register("meters", MeterViewSet)
router.register("usage", UsageViewSet)
router.register("readings", ReadingViewSet)
urlpatterns = router.urls

with connection.schema_editor() as editor:
    for model in (Reading, Meter, Usage):
        editor.create_model(model)

# This server has one thread, so every request sees the same database.
server = make_server("127.0.0.1", 0, get_wsgi_application())
print(f"listening 127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
